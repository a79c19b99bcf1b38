-- The observations table has a row for each occasion and product offered. As in the assortment table, the two are
-- packed into one number to group and sort by.
COPY (
    WITH bought AS (
        SELECT (occasion << 13) + number AS cell, transactions
        FROM offers JOIN occasions USING (place, week, shopper)
        UNION ALL
        SELECT occasion << 13, 0::DECIMAL(18, 6) FROM occasions, products WHERE number = 0
        {{- if .HasShoppers}}
        UNION ALL -- a shopper was offered the whole shelf, not only what she bought
        SELECT (occasion << 13) + number, 0::DECIMAL(18, 6) FROM occasions JOIN members USING (assortment)
        {{- end}}
    ),
    summed AS (
        SELECT cell, cell >> 13 AS occasion, (cell & ((1 << 13) - 1))::INTEGER AS number, sum(transactions)::DOUBLE AS transactions
        FROM bought
        GROUP BY cell
    )
    SELECT
        occasion, store, nullif(shopper, '') AS shopper, week, test, product, summed.transactions
        {{- /* No-purchase and the pooled products have no values, and get zero. */}}
        {{- range .Features}},
        coalesce({{if .Log}}ln({{.Value}}){{else}}{{.Value}}{{end}}, 0) AS {{name .Name}}
        {{- end}}
    FROM summed
    JOIN occasions USING (occasion)
    JOIN products USING (number)
    {{- if .ProductFeatures}}
    LEFT JOIN product_values USING (place, week, number)
    {{- end}}
    {{- if .ShopperFeatures}}
    JOIN shopper_values USING (occasion)
    {{- end}}
    ORDER BY cell
) TO {{text .Output}} ({{.Parquet}});
