-- Put each product's rank in its place, which pools all but the top ones, and hand the store-weeks over to be grouped.
-- The file is read once and removed, so it is not worth compressing.
COPY (
    WITH stores AS (
        SELECT store, row_number() OVER (ORDER BY store)::INTEGER AS number
        FROM (SELECT DISTINCT store FROM observed)
    )
    SELECT week, test, number, rank, observed.transactions::DECIMAL(18, 6)
    FROM observed JOIN ranks USING (product) JOIN stores USING (store)
) TO (getvariable('job').output) (
    FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0, ROW_GROUP_SIZE 30_000, USE_TMP_FILE false
);
