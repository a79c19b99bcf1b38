-- Test loss, its paired difference from the reference model, top-1 accuracy and share error, as means over seeds.
SELECT category, weeks, model, avg(test_loss) AS test_loss,
       avg(difference) AS difference, avg(difference_se) AS difference_se,
       avg(accuracy) AS accuracy, avg(share_error) AS share_error, avg(seconds) AS seconds
FROM all_results
WHERE run = :run
GROUP BY category, weeks, model
ORDER BY weeks, category, position;
