-- The rows that hold the features' columns. A panel takes them from its stores' sales.
CREATE TEMP VIEW feature_rows AS
{{if .Choices}}
FROM cases WHERE product <> 'no-purchase';
{{else}}
-- A row of no units, under `--offer listed`, still tells a price: it gets the least weight that there is.
SELECT *, store AS place, greatest(units, 0.000001)::DOUBLE AS weight
FROM in_window(getvariable('job').sales)
WHERE product <> 'no-purchase';
{{end}}

-- A weighted mean of the values that are known. It is exact where they are all the same.
CREATE TEMP MACRO mean_of(x, weight) AS
    if(min(x) = max(x), min(x), exact_sum(x * weight) / exact_sum(if(x IS NOT NULL, weight, NULL)));

SELECT column_name, column_type = 'VARCHAR' FROM (DESCRIBE feature_rows);
