-- Each model's loss relative to the reference model's, in each category and window, from the lowest up.
-- The categories in which the lowest is furthest below mnl's, or else below the reference's, come first.
SELECT category, weeks, model, relative_loss_pct
FROM all_standings
WHERE run = :run AND relative_loss_pct IS NOT NULL
WINDOW rivals AS (PARTITION BY category, weeks)
ORDER BY weeks,
         min(relative_loss_pct) OVER rivals - coalesce(max(iif(model = 'mnl', relative_loss_pct, NULL)) OVER rivals, 0),
         category, test_loss, position;
