-- Whatever the input, `lines` has a row each time that a product was on offer, with its transactions.
-- A shelf is one place in one week. In sales the place is the store, and a product was on offer where it has a row.
CREATE TEMP VIEW lines AS
SELECT
    store AS place, week, false AS test, shopper, product, label, transactions,
    dollars, priced_units, cost, costed_units, market
FROM in_window(getvariable('job').sales);
