-- Each occasion's shopper features: its shopper's or its shelf's. An unknown one takes the mean in its store, or
-- failing that the mean of all occasions.
CREATE TEMP TABLE own_values AS
SELECT
    occasion, place
    {{- range .ShopperFeatures}}, {{if .FollowsShopper}}by_shopper{{else}}by_shelf{{end}}.{{.Value}}{{end}}
FROM occasions
LEFT JOIN (
    SELECT place, week {{- range .ShopperFeatures}}, max({{.Value}}) AS {{.Value}}{{end}} FROM feature_numbers GROUP BY place, week
) AS by_shelf USING (place, week)
LEFT JOIN (
    SELECT shopper {{- range .ShopperFeatures}}, max({{.Value}}) AS {{.Value}}{{end}}
    FROM feature_numbers
    WHERE shopper <> ''
    GROUP BY shopper
) AS by_shopper USING (shopper);

CREATE TEMP TABLE shopper_values AS
SELECT
    occasion
    {{- range .ShopperFeatures}}, coalesce(own_values.{{.Value}}, in_store.{{.Value}}, overall.{{.Value}}) AS {{.Value}}{{end}}
FROM own_values
JOIN (
    SELECT place {{- range .ShopperFeatures}}, mean_of({{.Value}}, 1, {{.Scale}}) AS {{.Value}}{{end}} FROM own_values GROUP BY place
) AS in_store USING (place)
CROSS JOIN (
    SELECT count(*) {{- range .ShopperFeatures}}, mean_of({{.Value}}, 1, {{.Scale}}) AS {{.Value}}{{end}} FROM own_values
) AS overall;

-- How many of each were unknown.
SELECT unnest([{{range .ShopperFeatures}}count(*) - count({{.Value}}), {{end}}]) FROM own_values;
