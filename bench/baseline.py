"""The speed baseline: what a careful analyst writes with pandas, NumPy and SciPy.

It already fits on count tables with analytic gradients, so it is far faster than the
public Python packages.

  baseline.py ingest IRI_FOLDER
  baseline.py fit SALES CATEGORY WEEKS MODEL PENALTY RANK

SALES is a folder of IRI store files, or a CSV file with the columns store, week, category, vendor
and units. Each command prints one JSON line. `ingest` leaves out Python's own start, and `fit`
times the optimiser alone, on all transactions, top 19.
"""
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult, minimize

Array = NDArray[np.float64]
Model = Callable[[Array, Array, Array], tuple[Array, Array]]
Figures = dict[str, float]


def read_iri(folder: str) -> pd.DataFrame:
    columns = {"IRI_KEY": "store", "WEEK": "week", "VEND": "vendor", "UNITS": "units", "DOLLARS": "dollars"}
    paths = [path for outlet in ("groc", "drug") for path in Path(folder).rglob(f"*_{outlet}_*")]
    files = [pd.read_csv(path, sep=r"\s+", usecols=list(columns)) for path in paths]
    return pd.concat(files, ignore_index=True, copy=False).rename(columns=columns, copy=False)


def count_table(sales: pd.DataFrame, top: int = 19) -> tuple[Array, Array]:
    """Offered (0/1) and chosen (counts) per distinct assortment; column 0 is no-purchase."""
    sales = sales[sales.units > 0]
    weight = pd.Series(1, sales.index)
    totals = weight.groupby(sales.vendor).sum().sort_index()
    leaders = totals.sort_values(ascending=False, kind="stable").index[:top]
    product = sales.vendor.map({v: i + 1 for i, v in enumerate(leaders)}).fillna(0).astype(int)
    wide = weight.groupby([sales.store, sales.week, product]).sum().unstack(fill_value=0)
    chosen = wide.reindex(columns=range(len(leaders) + 1), fill_value=0).to_numpy(float)
    offered = chosen > 0
    offered[:, 0] = True
    distinct, row = np.unique(offered, axis=0, return_inverse=True)
    counts = np.zeros(distinct.shape)
    np.add.at(counts, row, chosen)
    return distinct.astype(float), counts


def first_weeks(sales: pd.DataFrame, weeks: int) -> pd.DataFrame:
    return sales[sales.week.isin(sorted(sales.week.unique())[:weeks])]


def softmax(u: Array, allowed: Array) -> Array:
    u = np.where(allowed > 0, u, -np.inf)
    e = np.exp(u - u.max(-1, keepdims=True))
    return e / e.sum(-1, keepdims=True)


def loss(p: Array, counts: Array) -> float:
    seen = counts > 0
    return -(counts[seen] * np.log(np.maximum(p[seen], 1e-300))).sum() / counts.sum()


def residual(p: Array, counts: Array) -> Array:
    return p * counts.sum(1, keepdims=True) - counts


# A model maps (parameters, offered, counts) to probabilities and the summed loss's gradient.
def mnl(x: Array, a: Array, c: Array) -> tuple[Array, Array]:
    p = softmax(x, a)
    return p, residual(p, c).sum(0)


def halo(x: Array, a: Array, c: Array) -> tuple[Array, Array]:
    p = softmax(a @ x.reshape(a.shape[1], -1).T, a)
    return p, (residual(p, c).T @ a).ravel()


def low_rank(x: Array, a: Array, c: Array) -> tuple[Array, Array]:
    m = a.shape[1]
    u, v = x[m:].reshape(2, m, -1)
    z = a @ v
    p = softmax(x[:m] + z @ u.T, a)
    r = residual(p, c)
    return p, np.concatenate([r.sum(0), (r.T @ z).ravel(), (a.T @ (r @ u)).ravel()])


def exponomial(x: Array, a: Array, c: Array) -> tuple[Array, Array]:
    order = np.argsort(x)
    back = np.argsort(order)
    u, a, c = x[order], a[:, order], c[:, order]

    def onward(t: Array) -> Array:
        return t[:, ::-1].cumsum(1)[:, ::-1]

    n = onward(a)
    above = np.maximum(n - 1, 1)
    g = a * np.exp(np.minimum(n * u - onward(a * u), 0)) / np.maximum(n, 1)
    p = a * (g - ((g / above).cumsum(1) - g / above))
    w = c / np.maximum(p, 1e-300)
    t = g * (w - (onward(w) - w) / above)
    return p[:, back], (a * (t.cumsum(1) - t) - t * (n - 1)).sum(0)[back]


def markov(x: Array, a: Array, c: Array) -> tuple[Array, Array]:
    m = a.shape[1]
    arrive, move = softmax(x[:m], np.ones(m)), softmax(x[m:].reshape(m, m), 1 - np.eye(m))
    reach = np.linalg.inv(np.eye(m) - (1 - a)[:, :, None] * move)
    visits = arrive @ reach
    p = visits * a
    w = (reach @ (-c / np.maximum(p, 1e-300))[:, :, None])[:, :, 0]

    def through_softmax(q: Array, g: Array) -> Array:
        return (q * (g - (q * g).sum(-1, keepdims=True))).ravel()

    return p, np.concatenate([through_softmax(arrive, w.sum(0)),
                              through_softmax(move, (visits - p).T @ w)])


MODELS: dict[str, Model] = {"mnl": mnl, "halo-mnl": halo, "low-rank-halo": low_rank,
                            "exponomial": exponomial, "markov-chain": markov}


def start(name: str, m: int, rank: int) -> Array:
    if name == "low-rank-halo":
        return np.concatenate([np.zeros(m), np.random.default_rng(1).normal(0, 0.1, 2 * m * rank)])
    return np.zeros({"halo-mnl": m * m, "markov-chain": m + m * m}.get(name, m))


def fit(name: str, a: Array, c: Array, penalty: float, rank: int) -> OptimizeResult:
    """Minimises the summed loss plus penalty * |parameters|^2, per transaction."""
    def objective(x: Array) -> tuple[float, Array]:
        p, g = MODELS[name](x, a, c)
        return loss(p, c) + penalty * (x @ x) / c.sum(), (g + 2 * penalty * x) / c.sum()

    return minimize(objective, start(name, a.shape[1], rank), jac=True, method="L-BFGS-B",
                    options={"ftol": 1e-10, "gtol": 1e-7, "maxiter": 5000, "maxfun": 10000})


def time_ingest(folder: str) -> Figures:
    began = time.perf_counter()
    offered, counts = count_table(read_iri(folder))
    return {"seconds": time.perf_counter() - began,
            "assortments": len(offered), "transactions": counts.sum()}


def time_fit(path: str, category: str, weeks: str, name: str, penalty: str, rank: str) -> Figures:
    sales = read_iri(path).assign(category=category) if Path(path).is_dir() else pd.read_csv(path)
    sales = first_weeks(sales, int(weeks))
    a, c = count_table(sales[sales.category == category])
    began = time.perf_counter()
    best = fit(name, a, c, float(penalty), int(rank))
    return {"seconds": time.perf_counter() - began, "train_loss": loss(MODELS[name](best.x, a, c)[0], c),
            "assortments": len(a), "transactions": c.sum()}


if __name__ == "__main__":
    commands: dict[str, Callable[..., Figures]] = {"ingest": time_ingest, "fit": time_fit}
    if len(sys.argv) < 3 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    print(json.dumps(commands[sys.argv[1]](*sys.argv[2:])))
