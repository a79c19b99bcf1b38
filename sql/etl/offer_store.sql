-- A store-week's assortment is the products that the store sold at any time in the window.
CREATE TEMP VIEW offered AS
WITH shelves AS (
    SELECT DISTINCT store, rank FROM pooled
),
store_weeks AS (
    SELECT DISTINCT store, week, test FROM pooled
)
FROM pooled
UNION ALL
SELECT store, week, test, rank, 0 FROM store_weeks JOIN shelves USING (store);
