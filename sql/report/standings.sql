-- Each model's loss relative to the reference model's, in each category and window.
SELECT category, weeks, model, relative_loss_pct
FROM all_standings
WHERE run = :run
ORDER BY weeks, category, position;
