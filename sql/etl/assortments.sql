-- The assortment table sums the shelves that share a week and an assortment. It has a row for each product offered.
-- A cell's key holds its week, whether it is in the test part, and its assortment.
SET VARIABLE assortment_bits = (SELECT length(bin(count(*))) FROM assortments);
CREATE TEMP MACRO period_of(cell) AS key_of(cell) >> getvariable('assortment_bits');
CREATE TEMP MACRO assortment_of(cell) AS (key_of(cell) & ((1 << getvariable('assortment_bits')) - 1))::INTEGER;

CREATE TEMP TABLE cells AS
WITH keyed AS NOT MATERIALIZED (
    SELECT
        *, 2 * week::BIGINT + test::INTEGER AS period,
        cell_of(period * (1 << getvariable('assortment_bits')) + assortment, 0) AS first_cell
    FROM shelves
),
starts AS MATERIALIZED (
    SELECT *, NOT repeats AND first_cell NOT IN (SELECT first_cell FROM keyed GROUP BY ALL HAVING count(*) > 1) AS alone FROM keyed
),
parts AS MATERIALIZED (
    SELECT first_cell | number AS cell, transactions, alone FROM offers JOIN starts USING (place, week) WHERE number > 0
    UNION ALL
    SELECT first_cell, no_purchase, alone FROM starts WHERE getvariable('first_number') = 0
)
FROM summed('parts');

COPY (
    SELECT
        (period_of(cell) >> 1)::INTEGER AS week, period_of(cell) & 1 = 1 AS test,
        assortment_of(cell) AS assortment, product_id_of(number_of(cell)) AS product, transactions::DOUBLE AS transactions
    FROM (FROM cells ORDER BY ALL)
) TO {{text .Output}} ({{.Parquet}});
