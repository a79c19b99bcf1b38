-- A placebo's MNL is fitted to each store's shelf: all that it sold in the window, in millionths.
SELECT place, number, (sum(transactions) * 1000000)::BIGINT
FROM (
    SELECT place, number, transactions FROM sold
    UNION ALL
    SELECT place, number, 0 FROM (SELECT DISTINCT place FROM sold), products WHERE number = 0
)
GROUP BY place, number
ORDER BY place, number;
