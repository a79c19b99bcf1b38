"""xlogit's multinomial logit as an external model, with a constant for each product and a slope for each feature.

choicelab run --input yogurt.csv --features price,feat --external "xlogit=python examples/xlogit_mnl.py"
"""

import numpy as np
import pandas as pd
from xlogit import MultinomialLogit

import choicelab


def fit_and_predict(train: pd.DataFrame, test: pd.DataFrame, task: choicelab.Task) -> choicelab.Prediction:
    products = sorted(set(train["product"]) | set(test["product"]))
    constants = {f"alpha:{product}": product for product in products[1:]}
    names = [*task.features, *constants]

    def as_cases(rows: pd.DataFrame, cases: pd.DataFrame) -> pd.DataFrame:
        """xlogit wants every product in every case, with a mark on those that are offered."""
        full = cases.assign(case=np.arange(len(cases))).merge(pd.Series(products, name="product"), how="cross")
        full = full.merge(rows[["occasion", "product", *task.features]].assign(offered=1), how="left").fillna(0)
        return full.assign(**{name: (full["product"] == product) * 1.0 for name, product in constants.items()})

    def arguments(cases: pd.DataFrame) -> dict[str, object]:
        described = {"X": cases[names], "alts": cases["product"], "ids": cases["case"], "avail": cases["offered"]}
        return described | {"varnames": names, "verbose": 0}

    # It also wants one choice in each case. So each product that sold on an occasion is a case, weighted by its sales.
    sold = train.loc[train["transactions"] > 0, ["occasion", "product", "transactions"]]
    cases = as_cases(train, sold.rename(columns={"product": "chosen"}))
    model = MultinomialLogit()
    model.fit(y=cases["chosen"], weights=cases["transactions"], **arguments(cases))

    cases = as_cases(test, test[["occasion"]].drop_duplicates())
    _, probabilities = model.predict(return_proba=True, **arguments(cases))
    predicted = test.merge(cases[["occasion", "product"]].assign(probability=probabilities.ravel()), how="left")
    parameters = pd.DataFrame({"name": model.coeff_names, "value": model.coeff_, "std_error": model.stderr})
    return choicelab.Prediction(predicted["probability"], parameters=parameters)


if __name__ == "__main__":
    choicelab.serve(fit_and_predict)
