-- Rank products by transactions. Ties go to the smaller id: ids of digits compare as numbers,
-- and come before others, which compare as bytes.
CREATE TEMP VIEW ranked AS
WITH totals AS (
    SELECT
        product, max(label) AS label, sum(transactions) AS transactions,
        sum(dollars) / sum(CASE WHEN dollars IS NOT NULL THEN units END) AS mean_price
    FROM observed
    GROUP BY product
)
SELECT *, row_number() OVER (
    ORDER BY
        product = 'no-purchase',
        transactions DESC,
        CASE WHEN regexp_full_match(product, '[0-9]+') THEN length(product) END NULLS LAST,
        product
) AS rank
FROM totals;
