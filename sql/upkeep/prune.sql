-- Forgets the fits and Parquet tables that no run in the history uses.

DELETE FROM fit WHERE id NOT IN (SELECT fit FROM result);

DELETE FROM test_part WHERE key NOT IN (SELECT part FROM fit_draws);

DELETE FROM parquet
WHERE key NOT IN (SELECT parquet FROM source UNION SELECT parquet FROM dataset UNION SELECT observations FROM dataset);
