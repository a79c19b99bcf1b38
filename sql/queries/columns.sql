-- How each input file's columns were read.
SELECT path, "column", role
FROM all_columns
WHERE run = :run
ORDER BY path, position;
