-- The first value of a feature that has no logarithm, and how many there are.
SELECT {{.Value}}, coalesce(store, ''), week, occasion, {{if .Shopper}}''{{else}}product{{end}} AS product, count(*) OVER ()
FROM occasions
{{- if .Shopper}}
JOIN shopper_values USING (occasion)
{{- else}}
JOIN product_values USING (place, week)
JOIN products USING (number)
{{- end}}
WHERE {{.Value}} <= 0
ORDER BY occasion, product
LIMIT 1;
