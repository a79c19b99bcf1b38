-- The shortest window beside each longer one, and where the winner changes.
--
-- "clearly" means that both winners beat every rival by more than two standard errors.
-- Losses of different windows are on different transactions and products: compare winners, not losses.
WITH won AS MATERIALIZED (
    SELECT * FROM all_standings WHERE run = :run AND wins AND weeks IS NOT NULL
),
winners AS (
    SELECT category, weeks, group_concat(model, ',') AS winner, min(test_loss) AS loss, max(wins_clearly) AS clear
    FROM (SELECT * FROM won ORDER BY position)
    GROUP BY category, weeks
)
SELECT short.category,
       short.weeks AS short_weeks, short.winner AS short_winner, short.loss AS short_loss,
       long.weeks AS long_weeks, long.winner AS long_winner, long.loss AS long_loss,
       CASE
           WHEN EXISTS (SELECT 1 FROM won a JOIN won b USING (category, model)
                        WHERE category = short.category AND a.weeks = short.weeks AND b.weeks = long.weeks) THEN 'no'
           WHEN short.clear AND long.clear THEN 'yes, clearly'
           ELSE 'yes, within noise'
       END AS winner_changes
FROM winners short
JOIN winners long ON long.category = short.category AND long.weeks > short.weeks
WHERE short.weeks = (SELECT min(weeks) FROM winners)
ORDER BY long.weeks, short.category;
