-- The count table's columns. Sales that are cut to the top products have no-purchase even if nothing is left to pool.
WITH kept AS (
    SELECT rank, product, label, dollars / nullif(units, 0) AS mean_price
    FROM ranks
    WHERE rank > 0
),
outside AS (
    SELECT 0, 'no-purchase', max(label) FILTER (product = 'no-purchase'), NULL
    FROM ranks
    WHERE rank = 0
    HAVING count(*) > 0 OR (getvariable('job').top > 0 AND len(getvariable('job').sales) > 0)
)
SELECT product, coalesce(label, ''), coalesce(mean_price, 0)
FROM (FROM kept UNION ALL FROM outside)
ORDER BY rank;
