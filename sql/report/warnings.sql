-- What a reader should know before trusting the results. `said` marks what the run itself has printed.
WITH fits AS MATERIALIZED (
    SELECT model, status, test_loss FROM all_results WHERE run = :run AND (status <> 'ok' OR test_loss = 9e999)
),
tested AS MATERIALIZED (
    SELECT trivial, counted, separates,
           (SELECT count(DISTINCT model) FROM all_results WHERE dataset = id AND test_loss IS NOT NULL) AS models
    FROM dataset JOIN dataset_worth ON dataset = id
    WHERE dataset.run = :run AND models > 0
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
SELECT printf('%,d %s a test choice probability zero, and an infinite loss (%s)',
              count(*), iif(count(*) = 1, 'fit gave', 'fits gave'),
              replace(group_concat(DISTINCT model), ',', ', ')), 0
FROM fits WHERE test_loss = 9e999
HAVING count(*) > 0
UNION ALL
SELECT printf('%,d of %,d datasets %s almost nothing to predict, and %s left out of wins and relative losses; '
                  || '`choicelab query problems` lists %s',
              sum(NOT counted), count(*), iif(sum(NOT counted) = 1, 'has', 'have'), iif(sum(NOT counted) = 1, 'is', 'are'),
              iif(sum(NOT counted) = 1, 'it', 'them')), 0
FROM tested
HAVING sum(NOT counted) > 0
UNION ALL
SELECT printf('%,d %s almost nothing to predict, but there are no others: relative losses may be wild',
              count(*), iif(count(*) = 1, 'dataset has', 'datasets have')), 0
FROM tested WHERE trivial AND counted
HAVING count(*) > 0
UNION ALL
SELECT printf('%,d %s too few distinct assortments to separate the models, so none wins clearly there; '
                  || '--features can separate them',
              count(*), iif(count(*) = 1, 'dataset has', 'datasets have')), 0
FROM tested WHERE counted AND NOT separates AND models > 1
HAVING count(*) > 0
UNION ALL
SELECT printf('mnl cannot measure every feature in %s%s: %s', min(category),
              iif(count(DISTINCT category) > 1, printf(' and %,d more', count(DISTINCT category) - 1), ''), note), 0
FROM all_results
WHERE run = :run AND model = 'mnl' AND seed = 1
  AND EXISTS (SELECT 1 FROM fit_parameter p WHERE p.fit = all_results.fit AND name GLOB 'beta:*' AND std_error IS NULL)
HAVING count(*) > 0;
