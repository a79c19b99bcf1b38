-- The count table's columns: the top products, and before them no-purchase, which pools the rest.
-- Sales that are cut to their top products have no-purchase even if nothing is left to pool.
WITH marked AS MATERIALIZED (
    SELECT *, product <> 'no-purchase' AND (rank <= getvariable('job').top OR getvariable('job').top = 0) AS kept
    FROM ranked
),
pooled AS (
    SELECT 0 AS rank, 'no-purchase' AS product, max(label) FILTER (product = 'no-purchase') AS label, sum(transactions) AS transactions
    FROM marked
    WHERE NOT kept
    HAVING count(*) > 0 OR (getvariable('job').top > 0 AND len(getvariable('job').sales) > 0)
)
SELECT product, coalesce(label, ''), coalesce(transactions, 0)::DOUBLE, coalesce(mean_price, 0)
FROM (FROM marked WHERE kept UNION ALL BY NAME FROM pooled)
ORDER BY rank;
