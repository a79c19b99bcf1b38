-- A total order and a single row group make the same data the same bytes, on any number of threads.
COPY (
    SELECT week, test, assortment, product, assortments.transactions::DOUBLE AS transactions
    FROM assortments JOIN products USING (rank)
    ORDER BY week, test, assortment, rank
) TO (getvariable('job').output) (
    FORMAT parquet,
    ROW_GROUP_SIZE 1_000_000_000,
    USE_TMP_FILE false,
    KV_METADATA {'choicelab.format': getvariable('job').format}
);
