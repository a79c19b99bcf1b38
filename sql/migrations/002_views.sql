-- The views use nothing beyond core SQLite 3.25, so that they work in any client.

-- An experiment's current run is its latest complete one, so that bad input or a crash never hides
-- earlier results. Until one completes, it is the latest that has anything to show.
CREATE VIEW current_runs AS
SELECT experiment,
       coalesce(max(CASE WHEN complete THEN id END),
                max(CASE WHEN EXISTS (SELECT 1 FROM dataset WHERE dataset.run = run.id) THEN id END),
                max(id)) AS run
FROM run
GROUP BY experiment;

-- choicelab marks a killed run when it next opens the store. The heartbeat tells other clients sooner.
CREATE VIEW runs AS
SELECT id AS run, experiment,
       CASE WHEN status = 'running' AND heartbeat < datetime('now', '-60 seconds') THEN 'interrupted' ELSE status END AS status,
       id IN (SELECT run FROM current_runs) AS is_current,
       note, started,
       round((julianday(heartbeat) - julianday(started)) * 86400, 3) AS seconds,
       synthetic, reference,
       CASE WHEN shards > 0 THEN shard || '/' || shards END AS shard,
       command, version, code, kernels, host, machine
FROM run;

CREATE VIEW options AS
SELECT run, experiment, name, value FROM run_option JOIN run ON run.id = run_option.run;

CREATE VIEW stages AS
SELECT run, experiment, name AS stage, seconds, peak_bytes, computed, cached
FROM run_stage JOIN run ON run.id = run_stage.run;

CREATE VIEW warnings AS
SELECT run, experiment, message FROM run_warning JOIN run ON run.id = run_warning.run;

-- The all_ views cover every run in the history. Their namesakes show the current runs.

CREATE VIEW all_sources AS
SELECT experiment, path, rows_read, rows_dropped, rows_used,
       rows_read - rows_dropped - rows_used AS rows_outside,
       reasons, kind, checksum, run
FROM (SELECT run.experiment, source.*,
             (SELECT coalesce(sum(dropped), 0) FROM source_drop d
              WHERE d.run = source.run AND d.path = source.path) AS rows_dropped,
             (SELECT group_concat(reason || ': ' || dropped, '; ') FROM source_drop d
              WHERE d.run = source.run AND d.path = source.path) AS reasons
      FROM source JOIN run ON run.id = source.run
      WHERE kind <> 'stub');

CREATE VIEW all_datasets AS
SELECT experiment, category, nullif(weeks, 0) AS weeks, products, assortments, transactions, floor_loss,
       CASE WHEN weeks > 0 THEN start END AS start_week, split, synthetic, parquet.path AS parquet, run
FROM dataset
JOIN run ON run.id = dataset.run
LEFT JOIN parquet ON parquet.key = dataset.parquet
WHERE placebo_seed = 0;

CREATE VIEW all_results AS
SELECT experiment, category, nullif(weeks, 0) AS weeks, result.model, result.seed, fit.status, fit.note,
       train_loss, test_loss, seconds, accuracy, share_error, reference,
       paired.mean AS difference, paired.std_error AS difference_se,
       synthetic, run, result.position, result.dataset, result.fit
FROM dataset
JOIN run ON run.id = dataset.run
JOIN result ON result.dataset = dataset.id
JOIN fit ON fit.id = result.fit
LEFT JOIN result base ON base.dataset = dataset.id AND base.model = run.reference AND base.seed = result.seed
LEFT JOIN fit_difference paired ON paired.fit = result.fit AND paired.other = base.fit
WHERE placebo_seed = 0;

-- A model's standing in a category and window. Its loss is the mean over seeds, and it stands only
-- if it has every seed that its rivals have. The seeds' test parts overlap, so their standard
-- errors are averaged, not shrunk. A win is clear if it beats every rival by two standard errors.
CREATE VIEW all_standings AS
WITH means AS (
    SELECT run, experiment, dataset, category, weeks, model, position, reference, synthetic,
           avg(test_loss) AS test_loss, avg(difference_se) AS difference_se, count(*) AS seeds,
           max(count(*)) OVER (PARTITION BY run, dataset) AS most_seeds
    FROM all_results
    WHERE test_loss IS NOT NULL
    GROUP BY run, dataset, model
),
ranked AS (
    SELECT *,
           test_loss < 9e999 AND test_loss <= min(test_loss) OVER rivals + 1e-12 AS wins,
           count(*) OVER rivals AS models,
           max(CASE WHEN model = reference AND test_loss > 0 AND test_loss < 9e999 THEN test_loss END) OVER rivals AS base
    FROM means
    WHERE seeds = most_seeds
    WINDOW rivals AS (PARTITION BY run, dataset)
)
SELECT experiment, category, weeks, model, test_loss,
       100 * (test_loss / base - 1) AS relative_loss_pct,
       100 * difference_se / base AS relative_se_pct,
       wins,
       CASE WHEN wins AND models > 1 THEN NOT EXISTS (
           SELECT 1
           FROM result rival
           JOIN fit ON fit.id = rival.fit AND fit.test_loss < 9e999
           JOIN result own ON own.dataset = rival.dataset AND own.model = ranked.model AND own.seed = rival.seed
           LEFT JOIN fit_difference paired ON paired.fit = rival.fit AND paired.other = own.fit
           WHERE rival.dataset = ranked.dataset AND rival.model <> ranked.model
           GROUP BY rival.model
           HAVING NOT coalesce(avg(paired.mean) > 2 * avg(paired.std_error) + 1e-12, 0)
       ) ELSE 0 END AS wins_clearly,
       seeds, synthetic, run, position
FROM ranked;

CREATE VIEW sources AS SELECT * FROM all_sources WHERE run IN (SELECT run FROM current_runs);
CREATE VIEW datasets AS SELECT * FROM all_datasets WHERE run IN (SELECT run FROM current_runs);
CREATE VIEW standings AS SELECT * FROM all_standings WHERE run IN (SELECT run FROM current_runs);

CREATE VIEW results AS
SELECT experiment, category, weeks, model, seed, status, note, train_loss, test_loss, seconds,
       accuracy, share_error, reference, difference, difference_se, synthetic, run
FROM all_results
WHERE run IN (SELECT run FROM current_runs);

CREATE VIEW products AS
SELECT experiment, category, nullif(weeks, 0) AS weeks, product.id AS product, label,
       product.transactions, mean_price, position
FROM current_runs
JOIN dataset USING (run)
JOIN product ON product.dataset = dataset.id
WHERE placebo_seed = 0;

-- A setting that is a number is shown as one, so that `value = 0` and `ORDER BY value` work.
CREATE VIEW settings AS
SELECT experiment, category, weeks, model, seed, name,
       CASE WHEN CAST(value AS NUMERIC) = value THEN CAST(value AS NUMERIC) ELSE value END AS value, tuned
FROM all_results JOIN fit_setting USING (fit)
WHERE run IN (SELECT run FROM current_runs);

CREATE VIEW parameters AS
SELECT experiment, category, weeks, model, seed, name, p.product, other, value, std_error,
       first.label, second.label AS other_label
FROM all_results r
JOIN fit_parameter p USING (fit)
LEFT JOIN product first ON first.dataset = r.dataset AND first.id = p.product
LEFT JOIN product second ON second.dataset = r.dataset AND second.id = p.other
WHERE run IN (SELECT run FROM current_runs);

CREATE VIEW shares AS
SELECT experiment, category, weeks, model, seed, s.product, observed, predicted, label
FROM all_results r
JOIN fit_share s USING (fit)
JOIN product ON product.dataset = r.dataset AND product.id = s.product
WHERE run IN (SELECT run FROM current_runs);
