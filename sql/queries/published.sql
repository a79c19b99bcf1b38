-- Our test losses beside Ko & Li's, for the hotel set and for IRI under their protocol.
--
-- Any other data, synthetic data above all, gives no rows. A model that the paper's tables lack has no figure.
WITH comparable AS (
    SELECT d.id AS dataset, hotel.category AS name, d.weeks
    FROM dataset d
    JOIN published_hotel hotel USING (assortments, transactions)
    WHERE d.run = :run AND d.split = 'given' AND abs(d.floor_loss - hotel.floor_loss) < 1e-8
    UNION ALL
    SELECT d.id, d.category, d.weeks
    FROM dataset d
    JOIN run ON run.id = d.run
    WHERE d.run = :run AND run.paper_iri AND (d.category, d.weeks) IN (SELECT category, weeks FROM published_loss)
)
SELECT ours.category, ours.weeks, ours.model, avg(ours.test_loss) AS test_loss,
       paper.test_loss AS published_loss, avg(ours.test_loss) - paper.test_loss AS difference
FROM comparable
JOIN all_results ours USING (dataset)
LEFT JOIN published_loss paper
       ON paper.category = comparable.name AND paper.weeks = comparable.weeks AND paper.model = ours.model
WHERE NOT ours.synthetic AND ours.test_loss IS NOT NULL
GROUP BY ours.dataset, ours.model
ORDER BY ours.weeks, ours.category, ours.position;
