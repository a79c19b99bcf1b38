-- Rank products by transactions. Those of a given test part do not count, so that it changes no fit.
-- Ties go to the smaller id: ids of digits compare as numbers, and come before others, which compare as bytes.
--
-- A product's number is its rank. All but the top ones are pooled: as number 0, no-purchase, or where a market
-- tells who really bought nothing, as the product `other`. The pool takes in any product of its own name.
CREATE TEMP TABLE ranked AS
WITH totals AS (
    SELECT
        product, max(label) AS label, sum(transactions) AS transactions,
        sum(if(test AND getvariable('job').rank_on_training, 0, transactions)) AS counted,
        sum(dollars) AS dollars, sum(priced_units) AS priced_units, sum(cost) AS cost, sum(costed_units) AS costed_units,
        getvariable('job').top > 0 AND count(*) FILTER (product <> 'no-purchase') OVER () > getvariable('job').top AS pools
    FROM lines
    GROUP BY product
),
ordered AS (
    SELECT *, row_number() OVER (
        ORDER BY
            product = 'no-purchase',
            product = 'other' AND pools AND getvariable('job').has_market,
            counted DESC,
            CASE WHEN regexp_full_match(product, '[0-9]+') THEN length(product) END NULLS LAST,
            product
    ) AS rank
    FROM totals
)
SELECT
    *, product = 'no-purchase' OR (pools AND rank > getvariable('job').top) AS pooled,
    CASE
        WHEN NOT pooled THEN rank
        WHEN product <> 'no-purchase' AND getvariable('job').has_market THEN getvariable('job').top + 1
        ELSE 0
    END::INTEGER AS number
FROM ordered;

-- Sales that are cut to their top products have no-purchase even if nothing is left to pool.
CREATE TEMP TABLE products AS
SELECT
    number, bool_or(pooled) AS pooled,
    CASE WHEN number = 0 THEN 'no-purchase' WHEN bool_or(pooled) THEN 'other' ELSE max(product) END AS product,
    max(label) FILTER (NOT pooled OR product = 'no-purchase') AS label,
    sum(transactions) AS transactions,
    sum(dollars) FILTER (number > 0) / nullif(sum(priced_units), 0) AS mean_price,
    sum(cost) FILTER (number > 0) / nullif(sum(costed_units), 0) AS mean_cost
FROM (
    FROM ranked
    UNION ALL BY NAME
    SELECT 0 AS number, true AS pooled
    WHERE len(getvariable('job').sales) > 0 AND (getvariable('job').top > 0 OR getvariable('job').has_market)
)
GROUP BY number;

-- The tables name products by an ENUM, which is sorted and written as a small number, and stored as text.
CREATE TEMP TYPE product_id AS ENUM (SELECT product FROM products ORDER BY number);
SET VARIABLE first_number = (SELECT min(number) FROM products);
CREATE TEMP MACRO product_id_of(number) AS (enum_range(NULL::product_id)::product_id[])[number + (1 - getvariable('first_number'))];

CREATE TEMP VIEW numbered AS
SELECT place, week, test, shopper, number, lines.transactions, market
FROM lines JOIN ranked USING (product);

-- A market or a placebo replaces this.
CREATE TEMP VIEW sold AS SELECT * EXCLUDE (market) FROM numbered;

SELECT
    number, product, coalesce(label, ''), pooled,
    coalesce(transactions, 0)::DOUBLE, coalesce(mean_price, 0), coalesce(mean_cost, 0)
FROM products
ORDER BY number;
