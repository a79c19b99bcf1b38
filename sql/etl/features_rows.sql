-- The rows that hold the features' columns. A panel takes them from its stores' sales.
CREATE TEMP VIEW feature_rows AS
{{if .Choices}}
FROM cases WHERE product <> 'no-purchase';
{{else}}
-- A weight is in millionths of a unit. A row of no units, under `--offer listed`, still tells a price: it gets the least.
SELECT *, store AS place, greatest(round(units::DOUBLE * 1e6)::BIGINT, 1) AS weight
FROM in_window(getvariable('job').sales)
WHERE product <> 'no-purchase';
{{end}}

-- A weighted mean of the values that are known. A sum of real numbers depends on their order, and so on the threads,
-- so each is first scaled to a whole number of at most 15 digits. The mean of equal values is then that value exactly.
CREATE TEMP MACRO mean_of(x, weight, scale) AS
    round(sum((x * scale)::BIGINT::HUGEINT * weight)::DOUBLE / sum(if(x IS NOT NULL, weight, NULL))::DOUBLE) / scale;

SELECT column_name, column_type = 'VARCHAR' FROM (DESCRIBE feature_rows);
