-- Rank products by transactions and keep the top ones. The rest are pooled as no-purchase, which has rank 0.
-- Ties go to the smaller id: ids of digits compare as numbers, and come before others, which compare as bytes.
CREATE TEMP TABLE ranks AS
WITH totals AS (
    SELECT
        product, max(label) AS label, sum(transactions) AS transactions,
        sum(dollars) AS dollars, sum(CASE WHEN dollars IS NOT NULL THEN units END) AS units
    FROM observed
    GROUP BY product
),
ranked AS (
    SELECT *, row_number() OVER (
        ORDER BY
            product = 'no-purchase',
            transactions DESC,
            CASE WHEN regexp_full_match(product, '[0-9]+') THEN length(product) END NULLS LAST,
            product
    ) AS place
    FROM totals
)
SELECT *, CASE
    WHEN product = 'no-purchase' OR place > nullif(getvariable('job').top, 0) THEN 0
    ELSE place
END::INTEGER AS rank
FROM ranked;
