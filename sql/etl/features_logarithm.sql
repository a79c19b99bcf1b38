-- The first value of a feature that has no logarithm, and how many there are.
SELECT {{.Value}}, coalesce(store::VARCHAR, ''), week, occasion, {{if .Shopper}}''{{else}}product{{end}} AS product, count(*) OVER ()
{{- if .Shopper}}
FROM shopper_values JOIN occasions USING (occasion)
{{- else}}
FROM product_values
JOIN occasion_slots ON first_slot = slot - number_of(slot)
JOIN products ON number = number_of(slot)
{{- end}}
WHERE {{.Value}} <= 0
ORDER BY occasion, product
LIMIT 1;
