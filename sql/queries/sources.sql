-- What became of the rows of each input file.
SELECT path, rows_read, rows_used, rows_outside, rows_dropped, reasons
FROM all_sources
WHERE run = :run
ORDER BY path;
