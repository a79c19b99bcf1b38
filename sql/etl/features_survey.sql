-- What kind of feature a column is. One that varies, but never within a shelf, describes the store or the case.
-- One that never varies for a shopper, but does between the buyers of one item on one shelf, describes the shopper.
WITH known AS NOT MATERIALIZED (
    SELECT place, week, shopper, {{if .Choices}}product AS {{end}}item, {{name .Source}} AS x
    FROM feature_rows
    WHERE x IS NOT NULL
),
by_shelf AS (
    SELECT min(x) AS least, max(x) AS most FROM known GROUP BY place, week
),
named AS (
    FROM known WHERE shopper <> ''
)
SELECT
    count(*) > 0,
    coalesce(try_cast(min(least) AS DOUBLE) > 0, false),
    coalesce(greatest(abs(try_cast(min(least) AS DOUBLE)), abs(try_cast(max(most) AS DOUBLE))), 0),
    coalesce(min(least) < max(most) AND bool_and(least = most), false),
    EXISTS (SELECT 1 FROM named GROUP BY place, week, item HAVING min(x) < max(x))
        AND NOT EXISTS (SELECT 1 FROM named GROUP BY shopper HAVING min(x) < max(x))
FROM by_shelf;
