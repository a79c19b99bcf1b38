"""Biogeme's logit. It is not asked for standard errors, which take it far longer than the fit."""

import pandas as pd
from cases import Cases, Fit, keep_to_one_core, report


def mnl(cases: Cases) -> Fit:
    from biogeme.biogeme import BIOGEME
    from biogeme.database import Database
    from biogeme.expressions import Beta, Variable
    from biogeme.models import loglogit
    from biogeme.parameters import Parameters

    _, products, features = cases.features.shape
    columns = {f"x{j}_{k}": cases.features[:, j, k] for j in range(products) for k in range(features)}
    columns |= {f"offered{j}": cases.offered[:, j] for j in range(products)}
    database = Database("cases", pd.DataFrame(columns).assign(chosen=cases.chosen))
    slopes = [Beta(f"slope{k}", 0, None, None, 0) for k in range(features)]
    utilities = {
        j: sum(
            (slope * Variable(f"x{j}_{k}") for k, slope in enumerate(slopes)),
            Beta(f"constant{j}", 0, None, None, int(j == 0)),
        )
        for j in range(products)
    }
    formula = loglogit(utilities, {j: Variable(f"offered{j}") for j in range(products)}, Variable("chosen"))
    model = BIOGEME(
        database, formula, parameters=Parameters(), generate_html=False, generate_yaml=False, save_iterations=False
    )
    return lambda: float(model.quick_estimate().final_log_likelihood)


if __name__ == "__main__":
    keep_to_one_core()
    report({"mnl": mnl})
