-- The features' coefficients and standard errors, as a regression table with a column for each model.
--
-- It shows the fits of seed 1. Beside the coefficients stands what is needed to read them: a random one's spread
-- (sd:, corr:, log-mean:, log-sd:), each class's share and each nest's dissimilarity. The log-likelihood is given
-- only where nothing was held out.
-- pivot: model value
WITH term AS MATERIALIZED (
    SELECT r.dataset, r.fit, r.model, r.position AS model_position, p.position, p.value, p.std_error, p.clustered_se,
           CASE WHEN name GLOB 'beta:*' THEN substr(name, 6)
                WHEN name GLOB 'beta*'
                    THEN substr(name, instr(name, ':') + 1) || ', class ' || substr(name, 5, instr(name, ':') - 5)
                WHEN name GLOB 'weight*' THEN 'share of class ' || substr(name, 7)
                WHEN name GLOB 'dissimilarity*' THEN 'dissimilarity of nest ' || substr(name, 14)
                ELSE name END AS feature,
           coalesce(label, p.product) AS product
    FROM all_results r
    JOIN fit_parameter p USING (fit)
    LEFT JOIN product ON product.dataset = r.dataset AND product.id = p.product
    WHERE run = :run AND seed = 1 AND (name GLOB 'beta*:*' OR name GLOB 'sd:*' OR name GLOB 'corr:*' OR name GLOB 'log-*:*'
       OR (name GLOB 'dissimilarity*' OR r.model = 'mixed-mnl' AND name GLOB 'weight*')
          AND EXISTS (SELECT 1 FROM fit_parameter WHERE fit = r.fit AND name GLOB 'beta*:*'))
),
-- A term keeps the place that it has in the first model to have it.
placed AS (
    SELECT *, min(model_position * 1e9 + position) OVER (PARTITION BY dataset, feature, product) AS place FROM term
),
whole_fit AS (
    SELECT r.*, split, transactions
    FROM all_results r JOIN dataset ON dataset.id = r.dataset
    WHERE r.run = :run AND seed = 1 AND fit IN (SELECT fit FROM term)
),
cell (dataset, feature, product, statistic, model, value, place, line, model_position) AS (
    SELECT dataset, feature, product, 'estimate', model, value, place, 1, model_position FROM placed
    UNION ALL
    SELECT dataset, feature, product, 'std_error', model, std_error, place, 2, model_position FROM placed
    UNION ALL
    SELECT dataset, feature, product, 'clustered_se', model, clustered_se, place, 3, model_position FROM placed
    UNION ALL
    SELECT dataset, NULL, NULL, 'log_likelihood', model, -train_loss * transactions, 9e99, 1, position
    FROM whole_fit WHERE split = 'none'
    UNION ALL
    SELECT dataset, NULL, NULL, 'train_loss', model, train_loss, 9e99, 2, position FROM whole_fit WHERE split <> 'none'
    UNION ALL
    SELECT dataset, NULL, NULL, 'test_loss', model, test_loss, 9e99, 3, position FROM whole_fit
    UNION ALL
    SELECT dataset, NULL, NULL, 'transactions', model, transactions, 9e99, 4, position FROM whole_fit WHERE split = 'none'
)
SELECT category, nullif(weeks, 0) AS weeks, feature, product, statistic, model, value
FROM cell JOIN dataset ON dataset.id = cell.dataset
WHERE value IS NOT NULL
ORDER BY weeks, category, place, line, model_position;
