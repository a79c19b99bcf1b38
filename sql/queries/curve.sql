-- Test loss against the window's length, with its clustered standard error. Needs --curve.
--
-- Every window has the same products and test part, so the losses can be compared. They are means over seeds.
-- Under --split temporal the test weeks come out of the longest window, and no window trains on more than the rest.
SELECT category, weeks, r.model, avg(r.test_loss) AS test_loss, avg(test_loss_se) AS se
FROM all_results r
JOIN fit ON fit.id = r.fit
WHERE run = :run AND r.test_loss IS NOT NULL AND EXISTS (SELECT 1 FROM run_option WHERE run = :run AND name = 'curve')
GROUP BY category, weeks, r.model
ORDER BY category, weeks, position;
