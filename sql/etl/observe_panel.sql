-- With a panel, households' purchases are the transactions, and the stores' sales show what else was on offer.
CREATE TEMP VIEW observed AS
WITH sales AS NOT MATERIALIZED (
    FROM in_window(getvariable('job').sales)
),
matched AS (
    FROM in_window(getvariable('job').purchases) SEMI JOIN sales USING (store, week)
)
SELECT product, label, transactions, units, dollars
FROM matched
UNION ALL
SELECT product, label, 0, NULL, NULL
FROM sales SEMI JOIN matched USING (store);
