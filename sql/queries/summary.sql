-- Wins and relative loss of each model, per window.
--
-- Relative loss is the mean over categories of (the model's test loss / the reference model's - 1),
-- in percent. low and high are two standard errors either side of it. The median is there because
-- one category can carry the mean. Those with almost nothing to predict are left out: `problems` lists them.
WITH ordered AS (
    SELECT *,
           row_number() OVER (PARTITION BY weeks, model ORDER BY relative_loss_pct IS NULL, relative_loss_pct) AS place,
           count(relative_loss_pct) OVER (PARTITION BY weeks, model) AS compared
    FROM all_standings
    WHERE run = :run AND counted
),
totals AS (
    SELECT weeks, model, min(position) AS position,
           count(*) AS categories, sum(wins) AS wins, sum(wins_clearly) AS clear_wins,
           avg(relative_loss_pct) AS mean,
           sqrt(sum(relative_se_pct * relative_se_pct)) / compared AS std_error,
           avg(CASE WHEN place IN ((compared + 1) / 2, compared / 2 + 1) THEN relative_loss_pct END) AS median
    FROM ordered
    GROUP BY weeks, model
)
SELECT weeks, model, categories, wins, clear_wins,
       mean AS relative_loss_pct, mean - 2 * std_error AS low_pct, mean + 2 * std_error AS high_pct,
       median AS median_pct
FROM totals
ORDER BY weeks, position;
