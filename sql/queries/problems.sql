-- Fits that failed, did not converge, were skipped or have an infinite test loss, and datasets that tell little.
WITH tested AS (
    SELECT category, nullif(weeks, 0) AS weeks, transactions, floor_loss, assortments, separates, trivial, counted,
           (SELECT count(DISTINCT model) FROM all_results WHERE dataset = id AND test_loss IS NOT NULL) AS models
    FROM dataset JOIN dataset_worth ON dataset = id
    WHERE dataset.run = :run
),
problems AS (
    SELECT category, weeks, model, seed, status, note, position
    FROM all_results
    WHERE run = :run AND (status <> 'ok' OR test_loss = 9e999)
    UNION ALL
    SELECT category, weeks, NULL, NULL, 'left out',
           printf('almost nothing to predict (transactions: %s, floor loss: %.4f), so it is left out of wins and relative losses',
                  transactions, floor_loss), 0
    FROM tested WHERE models > 0 AND NOT counted
    UNION ALL
    SELECT category, weeks, NULL, NULL, 'undecided',
           printf('too few distinct assortments (%d) to separate the models: --features can', assortments), 0
    FROM tested WHERE models > 1 AND counted AND NOT separates
)
SELECT category, weeks, model, seed, status, note
FROM problems
ORDER BY model IS NULL, status, weeks, category, position, seed;
