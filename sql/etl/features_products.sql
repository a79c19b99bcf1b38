-- Each product's features on each shelf, as far as the rows tell them.
{{if .Choices}}
CREATE TEMP TABLE measured AS
SELECT place, week, number {{- range .ProductFeatures}}, {{.Value}}{{end}}
FROM feature_numbers JOIN ranked USING (product)
WHERE NOT pooled;
{{else}}
-- A feature must not reveal the choice, but a vendor's dollars over units moves when shoppers switch pack size.
-- So each item has a fixed weight, its units over the whole window, and its price counts relative to its own mean.
CREATE TEMP TABLE items AS
SELECT
    row_number() OVER ()::INTEGER AS item_number, product, item, number, exact_sum(weight) AS item_weight
    {{- range .ProductFeatures}}{{if .IsIndexed}}, mean_of({{.Value}}, weight) AS mean_{{.Value}}{{end}}{{end}}
FROM feature_numbers JOIN ranked USING (product)
WHERE NOT pooled
GROUP BY product, item, number;

-- A product's price is the weighted mean of those relative prices, times its own mean price. Its other features are
-- means with the same weights. An item that has no value on a shelf is taken to have moved as the others did.
CREATE TEMP TABLE measured AS
WITH item_weeks AS (
    SELECT
        place, week, item_number
        {{- range .ProductFeatures}}, mean_of({{.Value}}, {{if .IsIndexed}}weight{{else}}1{{end}}) AS {{.Value}}{{end}}
    FROM feature_numbers JOIN items USING (product, item)
    GROUP BY place, week, item_number
),
product_weeks AS (
    SELECT
        place, week, number
        {{- range .ProductFeatures}},
        mean_of({{if .IsIndexed}}if(mean_{{.Value}} = 0, {{.Value}} + 1, {{.Value}} / mean_{{.Value}}){{else}}{{.Value}}{{end}}, item_weight) AS {{.Value}}
        {{- end}}
    FROM item_weeks JOIN items USING (item_number)
    GROUP BY place, week, number
),
means AS (
    SELECT number {{- range .ProductFeatures}}{{if .IsIndexed}}, mean_of(mean_{{.Value}}, item_weight) AS mean_{{.Value}}{{end}}{{end}}
    FROM items
    GROUP BY number
)
SELECT
    place, week, number
    {{- range .ProductFeatures}},
    {{if .IsIndexed}}round({{.Value}} * mean_{{.Value}}, 9){{else}}{{.Value}}{{end}} AS {{.Value}}
    {{- end}}
FROM product_weeks JOIN means USING (number);
{{end}}

-- The same for every product that was offered, with gaps where it did not sell or a cell was empty.
CREATE TEMP TABLE product_values AS
SELECT place, week, number {{- range .ProductFeatures}}, {{.Value}}{{end}}
FROM shelves
JOIN members USING (assortment)
JOIN products USING (number)
LEFT JOIN measured USING (place, week, number)
WHERE NOT pooled;
