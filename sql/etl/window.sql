-- An amount of transactions sums exactly in any order. Whole numbers are much the quicker, where they will do.
CREATE TEMP MACRO amount(x) AS x::{{if .Whole}}BIGINT{{else}}DECIMAL(18, 6){{end}};

-- The job's category, out of some ingested tables. A column that a table lacks is unknown.
-- Unknown units have no decimal places, so that whole ones need not be converted to match them.
CREATE TEMP MACRO in_category(files) AS TABLE
SELECT file_index, *
FROM read_parquet(files, hive_partitioning = false, union_by_name = true)
WHERE category = getvariable('job').category
UNION ALL BY NAME
SELECT
    NULL::VARCHAR AS shopper, NULL::DECIMAL(12, 0) AS priced_units, NULL::DECIMAL(12, 0) AS costed_units,
    NULL::DECIMAL(18, 6) AS cost, NULL::DECIMAL(18, 6) AS price, NULL::DECIMAL(18, 6) AS market,
    NULL::BIGINT AS occasion, NULL::INTEGER AS assortment
WHERE false;

-- The same for sales, in the job's weeks. A transaction is a row or a unit.
CREATE TEMP MACRO in_window(files) AS TABLE
SELECT
    * REPLACE (
        if(dollars IS NOT NULL, coalesce(priced_units, units), NULL) AS priced_units,
        if(cost IS NOT NULL, coalesce(costed_units, units), NULL) AS costed_units,
        -- Those who bought nothing have no names, so with a market nobody has.
        if(getvariable('job').has_market, '', coalesce(shopper, '')) AS shopper
    ),
    {{if .CountUnits}}amount(units){{else}}"rows"{{end}} AS transactions
FROM in_category(files)
WHERE week BETWEEN getvariable('job').first_week AND getvariable('job').last_week;
