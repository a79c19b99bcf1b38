-- What differs between two runs: settings, code, inputs, and the losses that moved (--against picks the other).
WITH facts AS (
    SELECT run, 1 AS place, 'setting' AS kind, name, NULL AS category, NULL AS weeks, value FROM run_option
    WHERE run IN (:run, :against)
    UNION ALL
    SELECT id, 2, 'code', 'version', NULL, NULL, version || ' ' || substr(code, 1, 8) || ' ' || kernels FROM run
    WHERE id IN (:run, :against)
    UNION ALL
    SELECT run, 3, 'input', path, NULL, NULL, checksum FROM source
    WHERE run IN (:run, :against)
    UNION ALL
    SELECT run, 4, CASE WHEN count(test_loss) > 0 THEN 'test_loss' ELSE 'train_loss' END,
           model, category, weeks, coalesce(avg(test_loss), avg(train_loss))
    FROM all_results
    WHERE run IN (:run, :against)
    GROUP BY run, category, weeks, model
),
paired AS (
    SELECT place, kind, name, category, weeks,
           max(CASE WHEN run = :against THEN value END) AS before,
           max(CASE WHEN run = :run THEN value END) AS after
    FROM facts
    GROUP BY place, kind, name, category, weeks
)
SELECT kind, name, category, weeks, before, after, CASE WHEN place = 4 THEN after - before END AS change
FROM paired
WHERE before IS NOT after
ORDER BY place, abs(change) DESC, name, category, weeks;
