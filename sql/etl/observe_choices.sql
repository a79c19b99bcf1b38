-- A choice file states its assortments. Each stands in for a store, in week 0.
CREATE TEMP VIEW observed AS
SELECT
    concat(file_index, ':', assortment) AS store, 0 AS week, test, product, label, transactions,
    NULL::DECIMAL AS units, NULL::DECIMAL AS dollars
FROM read_parquet(getvariable('job').choices, hive_partitioning = false)
WHERE category = getvariable('job').category;
