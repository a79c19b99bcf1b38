-- Every run in the workspace, newest first.
SELECT run, experiment, status, is_current, substr(started, 1, 19) AS started_utc, seconds,
       (SELECT count(*) FROM all_results WHERE all_results.run = runs.run) AS fits,
       synthetic, shard, note
FROM runs
ORDER BY run DESC;
