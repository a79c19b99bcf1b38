-- One run's provenance: its command, code, machine, settings, inputs, stages and warnings.
WITH this AS (
    SELECT * FROM runs WHERE run = :run
),
fact AS (
    SELECT key AS name, value
    FROM this, json_each(json_object(
        'run', run, 'experiment', experiment, 'status', status, 'note', note, 'started (UTC)', started,
        'seconds', seconds, 'data', CASE WHEN synthetic THEN 'synthetic' END, 'shard', shard, 'command', command,
        'version', version, 'code', code, 'kernels', kernels, 'host', host, 'machine', machine))
    WHERE value <> ''
)
SELECT 'run' AS section, name, CAST(value AS TEXT) AS value FROM fact
UNION ALL
SELECT 'setting', name, value FROM (SELECT * FROM run_option WHERE run = :run ORDER BY rowid)
UNION ALL
SELECT 'stage', name,
       printf('%.2f s, peak %d MiB, %d computed, %d cached', seconds, peak_bytes >> 20, computed, cached)
FROM (SELECT * FROM run_stage WHERE run = :run ORDER BY rowid)
UNION ALL
SELECT 'input', path, 'xxh128 ' || checksum FROM source WHERE run = :run
UNION ALL
SELECT 'warning', NULL, message FROM run_warning WHERE run = :run;
