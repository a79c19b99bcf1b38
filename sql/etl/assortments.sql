-- The assortment table sums the shelves that share a week and an assortment. It has a row for each product offered.
--
-- DuckDB groups and sorts by one number several times as fast as by four, so a cell's four are packed into one.
-- There are fewer than 2^13 products and 2^27 assortments.
CREATE TEMP MACRO first_cell(week, test, assortment) AS
    (2 * (week::BIGINT - getvariable('job').first_week) + test::INTEGER) * (1::BIGINT << 40) + (assortment::BIGINT << 13);
CREATE TEMP MACRO week_of(cell) AS (getvariable('job').first_week + (cell >> 41))::INTEGER;
CREATE TEMP MACRO test_of(cell) AS (cell >> 40) & 1 = 1;
CREATE TEMP MACRO assortment_of(cell) AS ((cell >> 13) & ((1 << 27) - 1))::INTEGER;
CREATE TEMP MACRO number_of(cell) AS (cell & ((1 << 13) - 1))::INTEGER;

CREATE TEMP TABLE cells AS
WITH starts AS NOT MATERIALIZED (
    SELECT place, week, first_cell(week, test, assortment) AS start, no_purchase FROM shelves
)
SELECT cell, sum(transactions)::DECIMAL(18, 6) AS transactions
FROM (
    SELECT start + number AS cell, transactions FROM offers JOIN starts USING (place, week) WHERE number > 0
    UNION ALL
    SELECT start, no_purchase FROM starts WHERE getvariable('first_number') = 0
)
GROUP BY cell;

COPY (
    SELECT
        week_of(cell) AS week, test_of(cell) AS test, assortment_of(cell) AS assortment,
        product_id_of(number_of(cell)) AS product, transactions::DOUBLE AS transactions
    FROM cells
    ORDER BY cell
) TO {{text .Output}} ({{.Parquet}});
