-- The observations table has a row for each occasion and product offered. As in the assortment table, the two are
-- packed into one number to group and sort by.
COPY (
    WITH bought AS (
        {{- if .HasShoppers}}
        SELECT (occasion << 13) + number AS cell, transactions FROM sold JOIN occasions USING (place, week, shopper)
        UNION ALL -- a shopper was offered the whole shelf, not only what she bought
        SELECT (occasion << 13) + number, 0::DECIMAL(18, 6) FROM occasions JOIN members USING (assortment)
        UNION ALL
        SELECT occasion << 13, 0::DECIMAL(18, 6) FROM occasions WHERE getvariable('first_number') = 0
        {{- else}}
        SELECT (occasion << 13) + number AS cell, transactions FROM offers JOIN occasions USING (place, week) WHERE number > 0
        UNION ALL
        SELECT occasion << 13, no_purchase FROM occasions WHERE getvariable('first_number') = 0
        {{- end}}
    ),
    summed AS (
        SELECT cell, cell >> 13 AS occasion, sum(transactions)::DECIMAL(18, 6)::DOUBLE AS transactions FROM bought GROUP BY cell
    )
    SELECT
        occasion, store, {{if .HasShoppers}}nullif(shopper, ''){{else}}NULL::VARCHAR{{end}} AS shopper, week, test,
        product_id_of(number_of(cell)) AS product, summed.transactions
        {{- /* No-purchase and the pooled products have no values, and get zero. */}}
        {{- range .Features}},
        coalesce({{if .Log}}ln({{.Value}}){{else}}{{.Value}}{{end}}, 0) AS {{name .Name}}
        {{- end}}
    FROM summed
    {{- if .ProductFeatures}}
    JOIN occasion_slots USING (occasion)
    LEFT JOIN product_values ON slot = first_slot + number_of(cell)
    {{- else}}
    JOIN occasions USING (occasion)
    {{- end}}
    {{- if .ShopperFeatures}}
    JOIN shopper_values USING (occasion)
    {{- end}}
    ORDER BY cell
) TO {{text .Output}} ({{.Parquet}});
