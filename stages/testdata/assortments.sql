-- The whole method in one query, straight from a raw IRI file: a check that shares no code with the stages.
WITH raw AS (
    SELECT column0[1:7]::INTEGER AS store, column0[9:12]::INTEGER AS week, column0[20:24]::INTEGER AS vendor, column0[32:36]::INTEGER AS units
    FROM read_csv($files, header = false, skip = 1, delim = '|', columns = {column0: VARCHAR}, auto_detect = false)
),
sales AS (
    SELECT *, if($count = 'units', units, 1) AS n FROM raw WHERE units > 0 AND week BETWEEN $first AND $last
),
top AS (
    SELECT vendor FROM sales GROUP BY vendor ORDER BY sum(n) DESC, vendor LIMIT $top
),
pooled AS (
    SELECT store, week, if(vendor IN (FROM top), vendor::VARCHAR, 'no-purchase') AS product, n FROM sales
    UNION ALL
    SELECT store, week, 'no-purchase', 0 FROM sales
),
offers AS (
    SELECT DISTINCT a.store, a.week, b.product
    FROM (SELECT DISTINCT store, week FROM pooled) AS a
    JOIN (SELECT DISTINCT store, week, product FROM pooled) AS b ON a.store = b.store AND ($offer = 'store' OR a.week = b.week)
),
store_weeks AS (
    SELECT store, week, list(product ORDER BY product) AS assortment FROM offers GROUP BY store, week
),
cells AS (
    SELECT week, assortment, product, coalesce(sum(n), 0) AS n
    FROM offers JOIN store_weeks USING (store, week) LEFT JOIN pooled USING (store, week, product)
    GROUP BY ALL
),
lines AS (
    SELECT week || ' ' || string_agg(product || '=' || n, ' ' ORDER BY product || '=') AS line FROM cells GROUP BY week, assortment
)
SELECT string_agg(line, chr(10) ORDER BY line) FROM lines;
