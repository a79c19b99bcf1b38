-- Whatever the input, `observed` has a row for each product that was on offer in a store and week.
-- In sales data, that is each product that sold.
CREATE TEMP VIEW observed AS
SELECT store, week, false AS test, product, label, transactions, units, dollars
FROM in_window(getvariable('job').sales);
