-- Training loss of each model in each category and window, as the mean over seeds.
-- pivot: model train_loss
SELECT category, weeks, model, avg(train_loss) AS train_loss
FROM all_results
WHERE run = :run
GROUP BY category, weeks, model
ORDER BY weeks, category, position;
