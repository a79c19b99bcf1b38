-- Each product's transactions, beside what describes the whole table. The floor loss is that of each assortment's
-- own frequencies, which no model without features can go below.
WITH totals AS (
    SELECT cell & (cell_of(1 << getvariable('assortment_bits'), 0) - 1) AS whole_window, amount(sum(transactions)) AS transactions
    FROM cells
    GROUP BY whole_window
),
shares AS (
    SELECT
        number_of(whole_window) AS number, transactions,
        transactions / sum(transactions) OVER (PARTITION BY key_of(whole_window)) AS share
    FROM totals
    WHERE transactions > 0
)
SELECT
    number, sum(transactions)::DOUBLE,
    sum(sum(transactions)) OVER ()::DOUBLE AS everything,
    sum(sum((-transactions * ln(share))::DECIMAL(38, 20))) OVER ()::DOUBLE / everything,
    (SELECT count(*) FROM assortments),
    -- Models can differ only if the assortments have more shares that are free to vary than MNL has parameters.
    (SELECT sum(len(members) - getvariable('first_number')) FROM assortments) > (SELECT count(*) - 1 FROM products),
    (SELECT count(DISTINCT place) FROM shelves WHERE len(getvariable('job').sales) > 0)
FROM shares
GROUP BY number;
