-- Test loss of each model in each category and window, as the mean over seeds.
-- pivot: model test_loss
SELECT category, weeks, model, avg(test_loss) AS test_loss
FROM all_results
WHERE run = :run
GROUP BY category, weeks, model
ORDER BY weeks, category, position;
