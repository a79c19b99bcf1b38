-- Whatever the input, `observed` has a row each time that a product was on offer, with its transactions.
-- In sales data, a product was on offer where it sold.
CREATE TEMP VIEW observed AS
SELECT product, label, transactions, units, dollars
FROM in_window(getvariable('job').sales);
