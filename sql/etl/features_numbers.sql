-- Every feature as a number: x1, x2 and so on. A price that was worked out as dollars over units is rounded,
-- so that 7.47 / 3 is the same price as 2.49.
CREATE TEMP VIEW feature_numbers AS
SELECT
    place, week, shopper, product{{if not .Choices}}, item, weight{{end}}
    {{- range .Features}},
    {{if .IsIndicator}}({{name .Source}} = {{text .Level}})::DOUBLE
    {{- else if .IsIndexed}}round({{name .Source}}, 9)
    {{- else}}{{name .Source}}{{end}} AS {{.Value}}
    {{- end}}
FROM feature_rows;
