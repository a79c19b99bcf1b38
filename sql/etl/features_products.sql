-- Each product's features on each shelf, as far as the rows tell them. A slot is a cell whose key is a shelf.
CREATE TEMP TABLE places AS
SELECT place, row_number() OVER () AS place_number FROM (SELECT place FROM feature_rows UNION SELECT place FROM shelves);

CREATE TEMP MACRO weeks() AS getvariable('job').last_week::BIGINT - getvariable('job').first_week + 1;
CREATE TEMP MACRO shelf_of(place_number, week) AS place_number * weeks() + (week - getvariable('job').first_week);
CREATE TEMP MACRO place_in(slot) AS key_of(slot) // weeks();
CREATE TEMP MACRO week_in(slot) AS key_of(slot) % weeks();

CREATE TEMP TABLE occasion_slots AS
SELECT occasions.*, cell_of(shelf_of(place_number, week), 0) AS first_slot FROM occasions JOIN places USING (place);

{{if .Choices}}
CREATE TEMP TABLE measured AS
SELECT cell_of(shelf_of(place_number, week), number) AS slot {{- range .ProductFeatures}}, {{.Value}}{{end}}
FROM feature_numbers JOIN ranked USING (product) JOIN places USING (place)
WHERE NOT pooled;
{{else}}
-- A feature must not reveal the choice, but a vendor's dollars over units moves when shoppers switch pack size.
-- So each item has a fixed weight, its units over the whole window, and its price counts relative to its own mean.
CREATE TEMP TABLE items AS
SELECT
    row_number() OVER () AS item_number, product, item, number, item_weight
    {{- range .ProductFeatures}}{{if .IsIndexed}}, mean_{{.Value}}{{end}}{{end}}
FROM (
    SELECT
        product, item, sum(weight) AS item_weight
        {{- range .ProductFeatures}}{{if .IsIndexed}}, mean_of({{.Value}}, weight, {{.Scale}}) AS mean_{{.Value}}{{end}}{{end}}
    FROM feature_numbers
    GROUP BY product, item
)
JOIN ranked USING (product)
WHERE NOT pooled;
SET VARIABLE items = (SELECT count(*) + 1 FROM items);

-- An item seldom has several rows on one shelf, as when its price changed in mid-week. Only those need a mean.
CREATE TEMP VIEW item_rows AS
SELECT shelf_of(place_number, week) * getvariable('items') + item_number AS item_week, feature_numbers.*
FROM feature_numbers JOIN items USING (product, item) JOIN places USING (place);

-- A group for every row would be dear. So they are first taken 64 together, as the bits of a word.
CREATE TEMP TABLE repeated AS
WITH crowded AS (
    SELECT item_week >> 6 AS word
    FROM item_rows
    GROUP BY word
    HAVING count(*) > bit_count(bit_or(1::UBIGINT << (item_week & 63)::UBIGINT))
)
SELECT item_week FROM item_rows SEMI JOIN crowded ON word = item_week >> 6 GROUP BY item_week HAVING count(*) > 1;

CREATE TEMP VIEW item_weeks AS
SELECT item_week {{- range .ProductFeatures}}, {{.Value}}{{end}} FROM item_rows ANTI JOIN repeated USING (item_week)
UNION ALL
SELECT item_week {{- range .ProductFeatures}}, mean_of({{.Value}}, {{if .IsIndexed}}weight{{else}}1{{end}}, {{.Scale}}){{end}}
FROM item_rows SEMI JOIN repeated USING (item_week)
GROUP BY item_week;

-- A product's price is the weighted mean of those relative prices, times its own mean price. Its other features are
-- means with the same weights. An item that has no value on a shelf is taken to have moved as the others did.
CREATE TEMP TABLE measured AS
WITH product_weeks AS (
    SELECT
        cell_of(item_week // getvariable('items'), number) AS slot
        {{- range .ProductFeatures}},
        {{if .IsIndexed}}mean_of(if(mean_{{.Value}} = 0, {{.Value}} + 1, {{.Value}} / mean_{{.Value}}), item_weight, 1e12)
        {{- else}}mean_of({{.Value}}, item_weight, {{.Scale}}){{end}} AS {{.Value}}
        {{- end}}
    FROM item_weeks JOIN items ON item_number = item_week % getvariable('items')
    GROUP BY slot
),
means AS (
    SELECT
        number
        {{- range .ProductFeatures}}{{if .IsIndexed}}, mean_of(mean_{{.Value}}, item_weight, {{.Scale}}) AS mean_{{.Value}}{{end}}{{end}}
    FROM items
    GROUP BY number
)
SELECT
    slot
    {{- range .ProductFeatures}},
    {{if .IsIndexed}}round({{.Value}} * mean_{{.Value}}, 9){{else}}{{.Value}}{{end}} AS {{.Value}}
    {{- end}}
FROM product_weeks JOIN means ON number = number_of(slot);
{{end}}

-- The same for every product that was offered, with gaps where it did not sell or a cell was empty.
CREATE TEMP TABLE product_values AS
SELECT slot {{- range .ProductFeatures}}, {{.Value}}{{end}}
FROM (
    SELECT first_slot + number AS slot
    FROM (SELECT DISTINCT first_slot, assortment FROM occasion_slots)
    JOIN members USING (assortment)
    JOIN products USING (number)
    WHERE NOT pooled
)
LEFT JOIN measured USING (slot);
