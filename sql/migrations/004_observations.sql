-- Observations, features, clustered errors and verdicts.

ALTER TABLE dataset ADD COLUMN observations TEXT NOT NULL DEFAULT ''; -- the key of that table, if the run made it
ALTER TABLE dataset ADD COLUMN features TEXT NOT NULL DEFAULT '[]';   -- as JSON
ALTER TABLE dataset ADD COLUMN occasions INTEGER;
ALTER TABLE dataset ADD COLUMN stores INTEGER;
ALTER TABLE dataset ADD COLUMN shoppers INTEGER;
-- Whether models can differ on it at all. They cannot where MNL alone can match every assortment's shares.
ALTER TABLE dataset ADD COLUMN separates INTEGER NOT NULL DEFAULT 1;
UPDATE dataset SET separates = assortments > 1;

ALTER TABLE product ADD COLUMN mean_cost REAL;
ALTER TABLE product ADD COLUMN pooled INTEGER NOT NULL DEFAULT 0;
UPDATE product SET pooled = id = 'no-purchase';

ALTER TABLE fit ADD COLUMN test_loss_se REAL;
ALTER TABLE fit_parameter ADD COLUMN clustered_se REAL;

-- Of models that predict as well, the one with the lowest complexity is the simplest.
ALTER TABLE result ADD COLUMN complexity INTEGER NOT NULL DEFAULT 0;
UPDATE result SET complexity = instr(' mnl exponomial nested-logit low-rank-halo mixed-mnl halo-mnl markov-chain'
    || ' stochastic-preference generalized-preference decision-forest self-attention deep-halo res-assort-net'
    || ' gated-assort-net rumnet ensemble ', ' ' || model || ' ');

-- A test part's independent draws, and each fit's loss on them, as little-endian doubles.
CREATE TABLE test_part (
    key          TEXT PRIMARY KEY,
    clustered    INTEGER NOT NULL,
    transactions BLOB NOT NULL
);
CREATE TABLE fit_draws (
    fit    INTEGER PRIMARY KEY REFERENCES fit ON DELETE CASCADE,
    part   TEXT NOT NULL,
    losses BLOB NOT NULL
);

DROP VIEW standings;
DROP VIEW all_standings;
DROP VIEW datasets;
DROP VIEW all_datasets;
DROP VIEW products;
DROP VIEW parameters;

-- A dataset with almost nothing to predict has losses near zero, or from a handful of transactions, so their ratios
-- are wild. It is not counted in wins and relative losses, unless its window has no other kind.
--
-- A low floor loss alone does not show that: it is zero too wherever no assortment was met twice.
CREATE VIEW dataset_worth AS
WITH judged AS (
    SELECT id AS dataset, run, weeks,
           transactions < 100 OR (floor_loss < 0.05 AND coalesce((
               SELECT min(coalesce(test_loss, train_loss)) FROM result JOIN fit ON fit.id = result.fit WHERE result.dataset = dataset.id
           ), 0) < 0.1) AS trivial
    FROM dataset
    WHERE placebo_seed = 0
)
SELECT dataset, run, trivial, NOT trivial OR min(trivial) OVER (PARTITION BY run, weeks) AS counted
FROM judged;

CREATE VIEW all_datasets AS
SELECT experiment, category, nullif(weeks, 0) AS weeks, products, assortments, transactions, floor_loss,
       CASE WHEN weeks > 0 THEN start END AS start_week, split, synthetic, parquet.path AS parquet, run,
       (SELECT path FROM parquet WHERE key = dataset.observations) AS observations, occasions, stores, shoppers
FROM dataset
JOIN run ON run.id = dataset.run
LEFT JOIN parquet ON parquet.key = dataset.parquet
WHERE placebo_seed = 0;

-- Each model's loss in a category and window, beside the best model's. A loss is the mean over seeds, and a model
-- stands only if it has every seed that its rivals have. The seeds' test parts overlap, so their standard errors
-- are averaged, not shrunk.
--
-- A model is behind the best, and not tied with it, if the gap is over two standard errors and matters: it is at
-- least 0.01% of the loss. Where a dataset cannot separate models, only an infinite loss is behind.
-- Nor is a model tied if a simpler one is behind and yet has a lower loss: noise alone would make it the pick.
CREATE VIEW rivals AS
WITH means AS (
    SELECT dataset.run, result.dataset, result.model, position, complexity, separates,
           avg(test_loss) AS test_loss, count(*) AS seeds,
           max(count(*)) OVER (PARTITION BY dataset.run, result.dataset) AS most_seeds
    FROM dataset
    JOIN result ON result.dataset = dataset.id
    JOIN fit ON fit.id = result.fit
    WHERE test_loss IS NOT NULL AND placebo_seed = 0
    GROUP BY dataset.run, result.dataset, result.model
),
ranked AS (
    SELECT *, first_value(model) OVER by_loss AS best, first_value(test_loss) OVER by_loss AS best_loss
    FROM means
    WHERE seeds = most_seeds
    WINDOW by_loss AS (PARTITION BY run, dataset ORDER BY test_loss, complexity)
),
judged AS (
    SELECT run, dataset, model, position, complexity, seeds, test_loss, best, best_loss,
           test_loss = 9e999 OR (separates AND test_loss - best_loss >= 1e-4 * best_loss AND coalesce((
               SELECT avg(paired.mean) > 2 * avg(paired.std_error) + 1e-12
               FROM result own
               JOIN result leader ON leader.dataset = own.dataset AND leader.model = ranked.best AND leader.seed = own.seed
               JOIN fit_difference paired ON paired.fit = own.fit AND paired.other = leader.fit
               WHERE own.dataset = ranked.dataset AND own.model = ranked.model
           ), 0)) AS behind
    FROM ranked
)
SELECT *, NOT behind AND test_loss <= coalesce(min(test_loss) FILTER (WHERE behind) OVER simpler, 9e999) AS tied
FROM judged
WINDOW simpler AS (PARTITION BY run, dataset ORDER BY complexity RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW);

-- A win is clear if every rival is behind.
CREATE VIEW all_standings AS
WITH placed AS (
    SELECT rivals.*, experiment, category, nullif(weeks, 0) AS weeks, synthetic, reference, counted,
           counted AND test_loss < 9e999 AND test_loss <= best_loss + 1e-12 AS wins,
           count(*) OVER others AS models, sum(behind) OVER others AS beaten,
           max(CASE WHEN counted AND model = reference AND test_loss > 0 AND test_loss < 9e999 THEN test_loss END) OVER others AS base
    FROM rivals
    JOIN dataset ON dataset.id = rivals.dataset
    JOIN dataset_worth ON dataset_worth.dataset = rivals.dataset
    JOIN run ON run.id = rivals.run
    WINDOW others AS (PARTITION BY rivals.run, rivals.dataset)
)
SELECT experiment, category, weeks, model, test_loss,
       100 * (test_loss / base - 1) AS relative_loss_pct,
       100 * (SELECT avg(difference_se) FROM all_results r WHERE r.dataset = placed.dataset AND r.model = placed.model) / base
           AS relative_se_pct,
       wins, wins AND models > 1 AND beaten = models - 1 AS wins_clearly,
       seeds, synthetic, run, position, counted, tied
FROM placed;

-- `tied` lists the best model and those that cannot be told from it, simplest first. `pick` is the first of them,
-- and the gain is by how much its test loss is below mnl's.
CREATE VIEW all_verdicts AS
WITH tied AS (
    SELECT run, dataset, best, model AS pick, test_loss,
           row_number() OVER simplest_first AS place,
           group_concat(model, ',') OVER (simplest_first ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS tied
    FROM rivals
    WHERE rivals.tied
    WINDOW simplest_first AS (PARTITION BY run, dataset ORDER BY complexity, position)
)
SELECT experiment, category, nullif(weeks, 0) AS weeks, best, pick, tied,
       100 * (0 - avg(paired.mean)) / avg(base.test_loss) AS gain_pct,
       100 * avg(paired.std_error) / avg(base.test_loss) AS gain_se_pct,
       counted, synthetic, tied.run
FROM tied
JOIN dataset ON dataset.id = tied.dataset
JOIN dataset_worth ON dataset_worth.dataset = tied.dataset
JOIN run ON run.id = tied.run
JOIN result own ON own.dataset = tied.dataset AND own.model = pick
LEFT JOIN result mnl ON mnl.dataset = own.dataset AND mnl.model = 'mnl' AND mnl.seed = own.seed
LEFT JOIN fit base ON base.id = mnl.fit AND base.test_loss < 9e999
LEFT JOIN fit_difference paired ON paired.fit = own.fit AND paired.other = base.id
WHERE place = 1
GROUP BY tied.run, tied.dataset;

CREATE VIEW datasets AS SELECT * FROM all_datasets WHERE run IN (SELECT run FROM current_runs);
CREATE VIEW standings AS SELECT * FROM all_standings WHERE run IN (SELECT run FROM current_runs);
CREATE VIEW verdicts AS SELECT * FROM all_verdicts WHERE run IN (SELECT run FROM current_runs);

CREATE VIEW products AS
SELECT experiment, category, nullif(weeks, 0) AS weeks, product.id AS product, label,
       product.transactions, mean_price, position, mean_cost
FROM current_runs
JOIN dataset USING (run)
JOIN product ON product.dataset = dataset.id
WHERE placebo_seed = 0;

CREATE VIEW parameters AS
SELECT experiment, category, weeks, model, seed, name, p.product, other, value, std_error,
       first.label, second.label AS other_label, clustered_se
FROM all_results r
JOIN fit_parameter p USING (fit)
LEFT JOIN product first ON first.dataset = r.dataset AND first.id = p.product
LEFT JOIN product second ON second.dataset = r.dataset AND second.id = p.other
WHERE run IN (SELECT run FROM current_runs);
