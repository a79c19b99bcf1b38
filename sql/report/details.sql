-- Everything that the report shows of each category and window, as a JSON object for each.
-- It holds the fits of seed 1, and a dataset's first 20 products: those that fits keep diversions for.
WITH shown AS MATERIALIZED (
    SELECT product.* FROM dataset JOIN product ON product.dataset = dataset.id
    WHERE run = :run AND placebo_seed = 0 AND position < 20
)
SELECT category, weeks, transactions, json_object(
    'category', category, 'weeks', nullif(weeks, 0), 'size', products, 'assortments', assortments,
    'transactions', transactions, 'floorLoss', floor_loss, 'split', split,
    'products', json((
        SELECT json_group_array(json_object('id', shown.id, 'label', label, 'share', round(1.0 * shown.transactions / d.transactions, 5)) ORDER BY position)
        FROM shown WHERE shown.dataset = d.id)),
    'fits', json((
        SELECT json_group_array(json_object(
            'model', result.model, 'status', status, 'note', note, 'tested', test_loss IS NOT NULL,
            'settings', json((SELECT json_group_array(json_array(name, value, tuned)) FROM fit_setting WHERE fit = result.fit)),
            'shares', json((
                SELECT json_group_array(json_array(round(observed, 4), round(predicted, 4)) ORDER BY p.position)
                FROM product p JOIN fit_share s ON s.fit = result.fit AND s.product = p.id
                WHERE p.dataset = result.dataset AND p.position < 20)),
            'diversions', json((SELECT diversions FROM fit_model WHERE fit = result.fit))
        ) ORDER BY result.position)
        FROM result JOIN fit ON fit.id = result.fit
        WHERE result.dataset = d.id AND seed = 1))
) AS details
FROM dataset d
WHERE run = :run AND placebo_seed = 0
ORDER BY category, weeks;
