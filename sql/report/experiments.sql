-- Every run in the workspace, by experiment, with the settings that differ from the experiment's run before.
WITH history AS (
    SELECT *, lag(run) OVER (PARTITION BY experiment ORDER BY run) AS previous,
           max(run) OVER (PARTITION BY experiment) AS latest
    FROM runs
)
SELECT experiment, run, substr(started, 1, 16) AS "started (UTC)", status,
       nullif(concat_ws(', ', iif(run = :run, 'this report', NULL), iif(is_current, NULL, 'not current'),
                        iif(synthetic, 'synthetic data', NULL)), '') AS remark,
       (SELECT count(*) FROM all_results WHERE all_results.run = history.run) AS fits,
       (SELECT group_concat(name || ': ' || coalesce(after, 'not set'), '; ')
        FROM (SELECT name, max(iif(o.run = history.run, value, NULL)) AS after, max(iif(o.run = previous, value, NULL)) AS before
              FROM run_option o WHERE o.run IN (history.run, previous) GROUP BY name)
        WHERE previous IS NOT NULL AND after IS NOT before) AS changed
FROM history
ORDER BY latest DESC, run DESC;
