-- DuckDB groups and sorts by one number several times as fast as by many, and the faster the smaller it is.
-- So a product's number is packed below whatever else names a row, in as few bits as will hold it. That is a cell.
SET VARIABLE number_bits = (SELECT length(bin(max(number))) FROM products);
CREATE TEMP MACRO cell_of(row_key, number) AS row_key::BIGINT * (1 << getvariable('number_bits')) + number;
CREATE TEMP MACRO key_of(cell) AS cell >> getvariable('number_bits');
CREATE TEMP MACRO number_of(cell) AS cell & ((1 << getvariable('number_bits')) - 1);

-- Each cell's transactions. Grouping is dear, and most parts are known to be alone in their cells.
CREATE TEMP MACRO summed(parts) AS TABLE
SELECT cell, transactions FROM query_table(parts) WHERE alone
UNION ALL
SELECT cell, amount(sum(transactions)) FROM query_table(parts) WHERE NOT alone GROUP BY cell;
