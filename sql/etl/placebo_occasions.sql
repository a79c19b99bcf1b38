-- Go draws each occasion's transactions again from its store's shelf, into this table. They then stand for the sales.
CREATE TEMP TABLE redrawn (store VARCHAR, week INTEGER, shopper VARCHAR, number INTEGER, millionths BIGINT);

CREATE OR REPLACE TEMP VIEW sold AS
SELECT store AS place, week, false AS test, shopper, number, amount(millionths * 0.000001) AS transactions
FROM redrawn;

SELECT place, week, shopper, (sum(transactions) * 1000000)::BIGINT
FROM numbered
GROUP BY place, week, shopper;
