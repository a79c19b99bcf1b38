-- The values of a text column. Each but the first becomes an indicator.
SELECT DISTINCT {{name .Source}} AS level FROM feature_rows WHERE level IS NOT NULL ORDER BY level;
