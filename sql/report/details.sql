-- Everything that the report shows of each category and window, as a JSON object for each.
-- It holds the fits of seed 1, and a dataset's first 20 products: those that fits keep diversions for.
-- To keep the page small, a run of many products in all shows the elasticities to the price alone, if it has one.
WITH shown AS MATERIALIZED (
    SELECT product.* FROM dataset JOIN product ON product.dataset = dataset.id
    WHERE run = :run AND placebo_seed = 0 AND position < 20
)
SELECT category, weeks, transactions, json_object(
    'category', category, 'weeks', nullif(weeks, 0), 'size', products, 'assortments', assortments,
    'transactions', transactions, 'floorLoss', floor_loss, 'split', split,
    'products', json((
        SELECT json_group_array(json_object(
            'id', shown.id, 'label', label, 'share', round(1.0 * shown.transactions / d.transactions, 5)
        ) ORDER BY position)
        FROM shown WHERE shown.dataset = d.id)),
    'fits', json((
        SELECT json_group_array(json_object(
            'model', result.model, 'status', status, 'note', note, 'tested', test_loss IS NOT NULL,
            'settings', json((SELECT json_group_array(json_array(name, value, tuned)) FROM fit_setting WHERE fit = result.fit)),
            'shares', json((
                SELECT json_group_array(json_array(round(observed, 4), round(predicted, 4)) ORDER BY p.position)
                FROM product p JOIN fit_share s ON s.fit = result.fit AND s.product = p.id
                WHERE p.dataset = result.dataset AND p.position < 20)),
            'diversions', json((SELECT diversions FROM fit_model WHERE fit = result.fit)),
            'coefficients', json((
                SELECT json_group_array(json_array(
                    name, coalesce(label, product), value, coalesce(clustered_se, std_error)
                ) ORDER BY p.position)
                FROM fit_parameter p LEFT JOIN shown ON shown.dataset = result.dataset AND shown.id = p.product
                WHERE d.features <> '[]' AND p.fit = result.fit AND (name GLOB 'beta*:*' OR name GLOB 'sd:*')
                  AND (product IS NULL OR shown.id IS NOT NULL) AND value IS NOT NULL)),
            'elasticities', json((
                SELECT json_group_object(feature, json(matrix)) FROM (
                    SELECT feature, json_group_object(CAST(other AS TEXT), json(effects)) AS matrix
                    FROM (
                        SELECT feature, other.position AS other,
                               (SELECT json_group_array(round(value, 3) ORDER BY p.position)
                                FROM product p LEFT JOIN fit_elasticity e
                                  ON e.fit = own.fit AND e.feature = own.feature AND e.other = own.other AND e.product = p.id
                                WHERE p.dataset = result.dataset AND p.position < 20) AS effects
                        FROM fit_elasticity own JOIN product other ON other.dataset = result.dataset AND other.id = own.other
                        WHERE own.fit = result.fit AND own.product = own.other AND other.position < 20
                          AND (lower(feature) = 'price' OR (SELECT count(*) FROM shown) <= 100
                               OR d.features NOT LIKE '%"price"%'))
                    GROUP BY feature ORDER BY lower(feature) <> 'price'))),
            'demand', json((
                SELECT json_group_array(json_array(position, low, high, json(shares)) ORDER BY position) FROM (
                    SELECT position, min(price) AS low, max(price) AS high,
                           json_group_array(CAST(printf('%.3g', share) AS REAL) ORDER BY price) AS shares
                    FROM fit_demand JOIN product p ON p.dataset = result.dataset AND p.id = product
                    WHERE fit = result.fit GROUP BY position)))
        ) ORDER BY result.position)
        FROM result JOIN fit ON fit.id = result.fit
        WHERE result.dataset = d.id AND seed = 1))
) AS details
FROM dataset d
WHERE run = :run AND placebo_seed = 0
ORDER BY category, weeks;
