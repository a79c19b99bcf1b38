-- With a panel, households' purchases are the transactions, and the stores' sales show what else was on offer.
CREATE TEMP VIEW lines AS
WITH sales AS NOT MATERIALIZED (
    FROM in_window(getvariable('job').sales)
),
matched AS (
    FROM in_window(getvariable('job').purchases) SEMI JOIN sales USING (store, week)
)
SELECT
    store AS place, week, false AS test, shopper, product, label, transactions,
    dollars, priced_units, cost, costed_units, market
FROM matched
UNION ALL BY NAME
SELECT store AS place, week, false AS test, '' AS shopper, product, label, amount(0) AS transactions
FROM sales SEMI JOIN matched USING (store);
