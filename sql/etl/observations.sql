-- The observations table has a row for each occasion and product offered. Here a cell's key is its occasion.
COPY (
    WITH parts AS MATERIALIZED (
        {{- if .HasShoppers}}
        SELECT cell_of(occasion, number) AS cell, transactions, false AS alone FROM sold JOIN occasions USING (place, week, shopper)
        UNION ALL -- a shopper was offered the whole shelf, not only what she bought
        SELECT cell_of(occasion, number), amount(0), false FROM occasions JOIN members USING (assortment)
        UNION ALL
        SELECT cell_of(occasion, 0), amount(0), false FROM occasions WHERE getvariable('first_number') = 0
        {{- else}}
        SELECT cell_of(occasion, number) AS cell, transactions, NOT repeats AS alone
        FROM offers JOIN occasions USING (place, week)
        WHERE number > 0
        UNION ALL
        SELECT cell_of(occasion, 0), no_purchase, true FROM occasions WHERE getvariable('first_number') = 0
        {{- end}}
    ),
    bought AS (
        SELECT cell, key_of(cell) AS occasion, transactions FROM summed('parts')
    ),
    sorted AS (
        SELECT
            occasion, store, {{if .HasShoppers}}nullif(shopper, ''){{else}}NULL::VARCHAR{{end}} AS shopper, week, test,
            product_id_of(number_of(cell)) AS product, bought.transactions::DOUBLE AS transactions
            {{- /* No-purchase and the pooled products have no values, and get zero. */}}
            {{- range .Features}},
            coalesce({{if .Log}}ln({{.Value}}){{else}}{{.Value}}{{end}}, 0) AS {{name .Name}}
            {{- end}}
        FROM bought
        {{- if .ProductFeatures}}
        JOIN occasion_slots USING (occasion)
        LEFT JOIN product_values ON slot = first_slot + number_of(cell)
        {{- else}}
        JOIN occasions USING (occasion)
        {{- end}}
        {{- if .ShopperFeatures}}
        JOIN shopper_values USING (occasion)
        {{- end}}
        ORDER BY bought.cell -- and not a feature of that name
    )
    -- Fits are cached under this file's checksum. For an ENUM, each row group's dictionary would hold whatever
    -- any thread had met by then, and so vary from run to run.
    SELECT * REPLACE (store::VARCHAR AS store, product::VARCHAR AS product) FROM sorted
) TO {{text .Output}} ({{.Parquet}});
