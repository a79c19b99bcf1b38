-- Fill one feature's gaps. Carry the store's last value forward; failing that, take the mean of the other stores
-- in that week; failing that, the product's mean over the window.
CREATE OR REPLACE TEMP TABLE fillings AS
WITH gaps AS (
    SELECT slot, place_in(slot) AS place, week_in(slot) AS week, number_of(slot) AS number
    FROM product_values
    WHERE {{.Value}} IS NULL
),
known AS (
    SELECT place_in(slot) AS place, week_in(slot) AS week, number_of(slot) AS number, {{.Value}} AS x
    FROM measured
    WHERE x IS NOT NULL AND number IN (SELECT number FROM gaps)
)
SELECT
    slot, number, coalesce(earlier.x, that_week.x, ever.x) AS x,
    earlier.x IS NOT NULL AS carried, NOT carried AND that_week.x IS NOT NULL AS borrowed
FROM gaps
ASOF LEFT JOIN known AS earlier USING (place, number, week)
LEFT JOIN (SELECT week, number, mean_of(x, 1, {{.Scale}}) AS x FROM known GROUP BY week, number) AS that_week USING (week, number)
LEFT JOIN (SELECT number, mean_of(x, 1, {{.Scale}}) AS x FROM known GROUP BY number) AS ever USING (number);

UPDATE product_values AS v SET {{.Value}} = f.x FROM fillings AS f WHERE v.slot = f.slot;

-- How many values there are, how they were filled, and a product that has none at all.
SELECT
    (SELECT count(*) FROM product_values), count(*) FILTER (carried), count(*) FILTER (borrowed),
    count(*) FILTER (NOT carried AND NOT borrowed), coalesce(arg_min(product, number) FILTER (x IS NULL), '')
FROM fillings JOIN products USING (number);
