-- Each model's gain over mnl, beside its gain on placebo data that has no context effects.
--
-- A gain is the percentage by which the model's test loss is below mnl's. The placebo's shoppers
-- follow an MNL, so a gain on them is an artefact of inferring assortments from sales. Needs --placebo.
WITH losses AS (
    SELECT category, weeks, result.model, min(position) AS position,
           avg(CASE WHEN placebo_seed = 0 THEN test_loss END) AS loss,
           avg(CASE WHEN placebo_seed > 0 THEN test_loss END) AS placebo_loss
    FROM dataset
    JOIN result ON result.dataset = dataset.id
    JOIN fit ON fit.id = result.fit
    WHERE run = :run
    GROUP BY category, weeks, result.model
)
SELECT category, weeks, own.model,
       100 * (1 - own.loss / mnl.loss) AS gain,
       100 * (1 - own.placebo_loss / mnl.placebo_loss) AS placebo_gain
FROM losses own
JOIN losses mnl USING (category, weeks)
WHERE mnl.model = 'mnl' AND own.model <> 'mnl' AND own.placebo_loss IS NOT NULL
ORDER BY weeks, category, own.position;
