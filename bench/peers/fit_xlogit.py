"""xlogit's logit and mixed logit, with their standard errors."""

import numpy as np
from cases import Cases, Fit, keep_to_one_core, report
from xlogit import MixedLogit, MultinomialLogit


def long_form(cases: Cases, constants: bool) -> dict[str, object]:
    count, products, _ = cases.features.shape
    columns, names = cases.features.reshape(count * products, -1), cases.names
    if constants:
        columns = np.c_[columns, np.tile(np.eye(products)[:, 1:], (count, 1))]
        names = [*names, *(f"constant{j}" for j in range(1, products))]
    return {
        "X": columns,
        "varnames": names,
        "y": np.eye(products)[cases.chosen].ravel(),
        "alts": np.tile(np.arange(products), count),
        "ids": np.repeat(np.arange(count), products),
        "avail": None if cases.offered.all() else cases.offered.ravel(),
        "verbose": 0,
    }


def mnl(cases: Cases) -> Fit:
    model, data = MultinomialLogit(), long_form(cases, constants=True)

    def fit() -> float:
        model.fit(**data)
        return float(model.loglikelihood)

    return fit


def mixed_logit(cases: Cases) -> Fit:
    model, data = MixedLogit(), long_form(cases, constants=False)
    panels = np.repeat(cases.shoppers, cases.offered.shape[1])

    def fit() -> float:
        model.fit(**data, panels=panels, randvars=dict.fromkeys(cases.names, "n"), n_draws=600)
        return float(model.loglikelihood)

    return fit


if __name__ == "__main__":
    keep_to_one_core()
    report({"mnl": mnl, "mixed-logit": mixed_logit})
