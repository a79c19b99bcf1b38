-- Sum the store-weeks that share a week and an assortment. No-purchase, where there is one, is always offered.
CREATE TEMP TABLE assortments AS
WITH store_weeks AS (
    SELECT store, week, test, set_bit(bitstring_agg(rank, 0, getvariable('last_rank')), 0, 0) AS ranks
    FROM offered
    GROUP BY store, week, test
    HAVING max(transactions) > 0
),
numbered AS (
    SELECT store, week, test, dense_rank() OVER (ORDER BY ranks)::INTEGER AS assortment
    FROM store_weeks
),
choices AS (
    SELECT week, test, assortment, rank, transactions
    FROM offered JOIN numbered USING (store, week, test)
    UNION ALL
    SELECT week, test, assortment, rank, 0
    FROM numbered JOIN products ON rank = 0
)
SELECT week, test, assortment, rank, sum(transactions)::DECIMAL(18, 6) AS transactions
FROM choices
GROUP BY week, test, assortment, rank;
