-- A choice file states what was on offer. It has no weeks, and each of its cases is a place of its own.
-- The first format of these tables summed the cases of an assortment, which then stand as one.
CREATE TEMP VIEW cases AS
SELECT
    * REPLACE (coalesce(shopper, '') AS shopper),
    (file_index::BIGINT << 40) + coalesce(occasion, assortment) AS place, 0 AS week
FROM in_category(getvariable('job').choices);

-- A product's mean price and cost are over the cases that offer it.
CREATE TEMP VIEW lines AS
SELECT
    place, week, test, shopper, product, label, transactions,
    price::DECIMAL(38, 9) AS dollars, (price IS NOT NULL)::INTEGER AS priced_units,
    cost::DECIMAL(38, 9) AS cost, (cost IS NOT NULL)::INTEGER AS costed_units, market
FROM cases;
