-- The rows of each panel file that were bought in a store and week for which there are no store sales.
SELECT file_index, sum("rows")::BIGINT
FROM in_window(getvariable('job').purchases)
ANTI JOIN in_window(getvariable('job').sales) USING (store, week)
GROUP BY file_index;
