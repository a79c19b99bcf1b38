-- A choice file states what was on offer. It has neither weeks nor prices.
CREATE TEMP VIEW observed AS
SELECT product, label, transactions, NULL::DECIMAL AS units, NULL::DECIMAL AS dollars
FROM read_parquet(getvariable('job').choices, hive_partitioning = false)
WHERE category = getvariable('job').category;
