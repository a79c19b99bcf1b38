-- A store-week's market is its shoppers: a column's value, or so many times the sales of the store's busiest week.
-- Those of them who bought none of the products are no-purchase.
CREATE TEMP TABLE markets AS
WITH store_weeks AS (
    SELECT place, week, sum(if(number > 0, transactions, 0)) AS sales, min(market) AS least, max(market) AS most
    FROM numbered
    GROUP BY place, week
)
SELECT *, coalesce(getvariable('job').market_times * max(sales) OVER (PARTITION BY place), most) AS shoppers
FROM store_weeks;

CREATE OR REPLACE TEMP VIEW sold AS
SELECT * EXCLUDE (market) FROM numbered WHERE number > 0
UNION ALL
SELECT place, week, false, '', 0, amount(shoppers - sales) FROM markets;

-- The first store-week whose market cannot be right, and how many there are.
SELECT place, week, sales::DOUBLE, shoppers::DOUBLE, least::DOUBLE, count(*) OVER ()
FROM markets
WHERE shoppers IS NULL OR shoppers < sales OR shoppers >= 1e12 OR least < most
ORDER BY week, place
LIMIT 1;
