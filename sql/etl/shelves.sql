-- An assortment is the set of a shelf's products. No-purchase is always on offer, so it is left out of the set.
{{if .FewProducts}}
-- Up to 63 products are the bits of one number, which is much the quickest to group by.
CREATE TEMP MACRO set_of(number) AS bit_or(1::UBIGINT << number::UBIGINT) & ~1::UBIGINT;
CREATE TEMP MACRO members_of(bits) AS
    [number::INTEGER FOR number IN range(1, 1 << getvariable('number_bits')) IF (bits >> number::UBIGINT) & 1 = 1];
{{else}}
CREATE TEMP MACRO set_of(number) AS list_sort(list_distinct(list(nullif(number, 0))));
CREATE TEMP MACRO members_of(numbers) AS numbers;
{{end}}

CREATE TEMP VIEW offers AS
FROM sold
{{if .WholeShelf}}
-- Under `--offer store`, a store offers in every week whatever it sold in any.
UNION ALL
SELECT place, week, test, '', number, amount(0)
FROM (SELECT DISTINCT place, week, test FROM sold)
JOIN (SELECT DISTINCT place, number FROM sold) USING (place)
{{end}};

-- A shelf without a transaction is left out. Assortments are numbered by the week in which they first appear,
-- a training part before a test part, and then by their products.
CREATE TEMP TABLE offered AS
SELECT
    place, week, bool_or(test) AS test, set_of(number) AS products, sum(number)::BIGINT AS numbers_sum,
    amount(coalesce(sum(transactions) FILTER (number = 0), 0)) AS no_purchase
FROM offers
WHERE week BETWEEN getvariable('job').first_kept_week AND getvariable('job').last_kept_week
GROUP BY place, week
HAVING max(transactions) > 0;

CREATE TEMP TABLE assortments AS
WITH sets AS (
    SELECT products, members_of(products) AS members, min(2 * week::BIGINT + test::INTEGER) AS first_period
    FROM offered
    GROUP BY products
)
SELECT
    products, members, coalesce(list_sum(members), 0)::BIGINT AS members_sum,
    row_number() OVER (ORDER BY first_period, members)::INTEGER AS assortment
FROM sets;

-- A shelf repeats a product that has several lines on it, as for several shoppers or items.
CREATE TEMP TABLE shelves AS
SELECT place, week, test, assortment, no_purchase, numbers_sum > members_sum AS repeats
FROM offered JOIN assortments USING (products);

DROP TABLE offered;
