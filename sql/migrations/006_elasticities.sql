-- Elasticities and demand curves of the fits that read features.

CREATE TABLE fit_elasticity (
    fit     INTEGER NOT NULL REFERENCES fit ON DELETE CASCADE,
    feature TEXT NOT NULL,
    other   TEXT NOT NULL,
    product TEXT NOT NULL,
    value   REAL,
    PRIMARY KEY (fit, feature, other, product)
) WITHOUT ROWID;

CREATE TABLE fit_demand (
    fit     INTEGER NOT NULL REFERENCES fit ON DELETE CASCADE,
    product TEXT NOT NULL,
    price   REAL NOT NULL,
    share   REAL NOT NULL,
    PRIMARY KEY (fit, product, price)
) WITHOUT ROWID;

-- The percentage change in `product`'s predicted sales when `other`'s feature is 1% higher in every occasion.
CREATE VIEW elasticities AS
SELECT experiment, category, weeks, model, seed, feature, product, other, value
FROM all_results JOIN fit_elasticity USING (fit)
WHERE run IN (SELECT run FROM current_runs);
