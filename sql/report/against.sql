-- The fits that two runs have of the same category, window, model and seed, with their losses.
-- They are test losses, unless neither run held anything out.
SELECT after.category, after.weeks, after.model, counted, after.test_loss IS NOT NULL AS tested,
       coalesce(before.test_loss, before.train_loss) AS before, coalesce(after.test_loss, after.train_loss) AS after,
       (SELECT key FROM fit WHERE id = before.fit) AS before_key, (SELECT key FROM fit WHERE id = after.fit) AS after_key
FROM all_results after
JOIN all_results before
  ON before.run = :against AND before.category = after.category AND before.weeks IS after.weeks
 AND before.model = after.model AND before.seed = after.seed AND (before.test_loss IS NULL) = (after.test_loss IS NULL)
JOIN dataset_worth ON dataset_worth.dataset = after.dataset AND dataset_worth.run = :run
WHERE after.run = :run AND after.status IN ('ok', 'unconverged') AND before.status IN ('ok', 'unconverged')
ORDER BY after.weeks, after.category, after.position, after.seed;
