-- What a reader should know before trusting the results. `said` marks what the run itself has printed.
WITH fits AS MATERIALIZED (
    SELECT model, status, test_loss FROM all_results WHERE run = :run AND (status <> 'ok' OR test_loss = 9e999)
)
SELECT message, 1 AS said FROM run_warning WHERE run = :run
UNION ALL
SELECT printf('%,d rows were dropped: %s', sum(dropped), reason), 1
FROM source_drop WHERE run = :run AND dropped > 0
GROUP BY reason
UNION ALL
SELECT printf('%,d %s %s (%s); `choicelab query problems` says why', count(*), iif(count(*) = 1, 'fit', 'fits'),
              CASE status WHEN 'unconverged' THEN 'did not converge'
                          WHEN 'skipped' THEN iif(count(*) = 1, 'was skipped', 'were skipped')
                          ELSE status END,
              replace(group_concat(DISTINCT model), ',', ', ')), 0
FROM fits WHERE status <> 'ok'
GROUP BY status
UNION ALL
SELECT printf('%,d %s a test choice probability zero, and an infinite loss (%s)', count(*), iif(count(*) = 1, 'fit gave', 'fits gave'),
              replace(group_concat(DISTINCT model), ',', ', ')), 0
FROM fits WHERE test_loss = 9e999
HAVING count(*) > 0
UNION ALL
SELECT printf('%,d %s under 100 transactions or a floor loss under 0.05, and can sway the mean relative loss: compare the median',
              count(*), iif(count(*) = 1, 'dataset has', 'datasets have')), 0
FROM all_datasets
WHERE run = :run AND (transactions < 100 OR floor_loss < 0.05)
  AND EXISTS (SELECT 1 FROM all_results WHERE run = :run AND test_loss IS NOT NULL)
HAVING count(*) > 0;
