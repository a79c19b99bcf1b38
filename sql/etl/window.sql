-- The job's category and weeks, out of some sales tables. A transaction is a row or a unit.
CREATE TEMP MACRO in_window(files) AS TABLE
SELECT
    file_index, store, week, product, label, "rows", units, dollars,
    CASE WHEN getvariable('job').count_units THEN units ELSE "rows"::DECIMAL(18, 6) END AS transactions
FROM read_parquet(files, hive_partitioning = false)
WHERE category = getvariable('job').category
    AND week BETWEEN getvariable('job').first_week AND getvariable('job').last_week;
