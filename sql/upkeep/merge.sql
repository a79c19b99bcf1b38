-- Copies run `from_run` of the attached store `shard` into run `into_run`; temp.merging holds the two.
-- Fits are matched by key, and datasets by category, window and placebo seed.

INSERT OR IGNORE INTO run_warning
SELECT into_run, message FROM shard.run_warning JOIN merging ON run = from_run;

-- Shards run side by side on their own machines: times add up, and the peak is the largest.
INSERT INTO run_stage
SELECT into_run, name, seconds, peak_bytes, computed, cached FROM shard.run_stage JOIN merging WHERE run = from_run
ORDER BY run_stage.rowid
ON CONFLICT DO UPDATE SET seconds = seconds + excluded.seconds, peak_bytes = max(peak_bytes, excluded.peak_bytes),
                          computed = computed + excluded.computed, cached = cached + excluded.cached;

-- Every shard reads a file that holds many categories, and uses its own part of the rows.
INSERT INTO source
SELECT into_run, path, kind, checksum, rows_read, rows_used, parquet FROM shard.source JOIN merging WHERE run = from_run
ON CONFLICT DO UPDATE SET rows_used = rows_used + excluded.rows_used;

INSERT OR IGNORE INTO source_column
SELECT into_run, path, position, name, role FROM shard.source_column JOIN merging ON run = from_run;

INSERT OR IGNORE INTO source_drop
SELECT into_run, path, reason, dropped FROM shard.source_drop JOIN merging ON run = from_run;

INSERT INTO dataset (run, category, weeks, placebo_seed, start, split, products, assortments, transactions, floor_loss, parquet,
                     observations, features, occasions, stores, shoppers, separates)
SELECT into_run, category, weeks, placebo_seed, start, split, products, assortments, transactions, floor_loss, parquet,
       observations, features, occasions, stores, shoppers, separates
FROM shard.dataset JOIN merging ON run = from_run;

CREATE TEMP TABLE dataset_pair AS
SELECT theirs.id AS theirs, ours.id AS ours
FROM merging
JOIN shard.dataset theirs ON theirs.run = from_run
JOIN main.dataset ours ON ours.run = into_run
 AND (ours.category, ours.weeks, ours.placebo_seed) = (theirs.category, theirs.weeks, theirs.placebo_seed);

INSERT INTO product
SELECT ours, id, position, label, transactions, mean_price, mean_cost, pooled
FROM shard.product JOIN dataset_pair ON dataset = theirs;

INSERT OR IGNORE INTO fit (key, model, status, note, train_loss, test_loss, accuracy, share_error, seconds, test_loss_se)
SELECT key, model, status, note, train_loss, test_loss, accuracy, share_error, seconds, test_loss_se
FROM shard.fit
WHERE id IN (SELECT fit FROM shard.result JOIN dataset_pair ON dataset = theirs);

CREATE TEMP TABLE fit_pair (theirs INTEGER PRIMARY KEY, ours INTEGER NOT NULL);
INSERT INTO fit_pair SELECT theirs.id, ours.id FROM shard.fit theirs JOIN main.fit ours USING (key);

INSERT OR IGNORE INTO fit_model
SELECT ours, diversions, saved FROM fit_pair JOIN shard.fit_model ON fit = theirs;

INSERT OR IGNORE INTO fit_setting
SELECT ours, name, value, tuned FROM fit_pair JOIN shard.fit_setting ON fit = theirs;

INSERT OR IGNORE INTO fit_parameter
SELECT ours, position, name, product, other, value, std_error, clustered_se FROM fit_pair JOIN shard.fit_parameter ON fit = theirs;

INSERT OR IGNORE INTO fit_share
SELECT ours, product, observed, predicted FROM fit_pair JOIN shard.fit_share ON fit = theirs;

INSERT OR IGNORE INTO fit_elasticity
SELECT ours, feature, other, product, value FROM fit_pair JOIN shard.fit_elasticity ON fit = theirs;

INSERT OR IGNORE INTO fit_demand
SELECT ours, product, price, share FROM fit_pair JOIN shard.fit_demand ON fit = theirs;

INSERT OR IGNORE INTO fit_draws
SELECT ours, part, losses FROM fit_pair JOIN shard.fit_draws ON fit = theirs;

INSERT OR IGNORE INTO test_part
SELECT key, clustered, transactions FROM shard.test_part WHERE key IN (SELECT part FROM main.fit_draws);

INSERT OR IGNORE INTO fit_difference
SELECT a.ours, b.ours, mean, std_error
FROM shard.fit_difference JOIN fit_pair a ON fit = a.theirs JOIN fit_pair b ON other = b.theirs;

INSERT INTO result
SELECT d.ours, model, seed, position, f.ours, complexity
FROM shard.result JOIN dataset_pair d ON dataset = d.theirs JOIN fit_pair f ON fit = f.theirs;

DROP TABLE temp.fit_pair;
DROP TABLE temp.dataset_pair;
DROP TABLE temp.merging;
