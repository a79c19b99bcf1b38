-- Each product's transactions, beside what describes the whole table.
--
-- The floor loss is that of each assortment's own frequencies, which no model without features can go below. Its sum is
-- Σ n ln n over the assortments, less the same over their products. Counts recur, so each one's term is worked out once.
WITH totals AS MATERIALIZED (
    SELECT cell & (cell_of(1 << getvariable('assortment_bits'), 0) - 1) AS whole_window, amount(sum(transactions)) AS n
    FROM cells
    GROUP BY whole_window
    HAVING n > 0
),
counts AS (
    SELECT n, sum(sign)::BIGINT AS times
    FROM (SELECT amount(sum(n)) AS n, 1 AS sign FROM totals GROUP BY key_of(whole_window) UNION ALL SELECT n, -1 FROM totals)
    GROUP BY n
)
SELECT
    number_of(whole_window) AS number, sum(n)::DOUBLE,
    sum(sum(n)) OVER ()::DOUBLE AS everything,
    (SELECT sum((times * n::DOUBLE * ln(n))::DECIMAL(38, 20)) FROM counts)::DOUBLE / everything,
    (SELECT count(*) FROM assortments),
    -- Models can differ only if the assortments have more shares that are free to vary than MNL has parameters.
    (SELECT sum(len(members) - getvariable('first_number')) FROM assortments) > (SELECT count(*) - 1 FROM products),
    (SELECT count(DISTINCT place) FROM shelves WHERE len(getvariable('job').sales) > 0)
FROM totals
GROUP BY number;
