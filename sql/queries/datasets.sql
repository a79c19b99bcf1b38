-- The size of each category's count table in each window.
SELECT category, weeks, products, assortments, transactions, floor_loss
FROM all_datasets
WHERE run = :run
ORDER BY weeks, category;
