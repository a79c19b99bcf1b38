"""The Python side of `choicelab run --external`: the folder's files in, and predictions out."""

import json
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._program import PathLike


@dataclass(frozen=True)
class Task:
    """Which dataset and seed a model is asked to fit."""

    category: str
    weeks: int | None
    seed: int
    features: list[str]


@dataclass(frozen=True)
class Prediction:
    """Probabilities, with what else the fit should log in the `settings` and `parameters` views.

    `parameters` maps names to values, or is a DataFrame with the columns `name` and `value`,
    and any of `product`, `other` and `std_error`.
    """

    probabilities: ArrayLike
    settings: Mapping[str, str | int | float | bool] = field(default_factory=dict)
    parameters: Mapping[str, float] | pd.DataFrame = field(default_factory=dict)


Model = Callable[[pd.DataFrame, pd.DataFrame, Task], ArrayLike | Prediction]
"""A function of (train, test, task) that gives each row of test its probability.

They are taken in the order of test's rows, except that a Series is matched to them by its index.
"""


def serve(model: Model, folder: PathLike | None = None) -> None:
    """Make a script an external model. The folder is the last argument, unless it is given."""
    if folder is None and len(sys.argv) < 2:
        sys.exit(f'this script is a model for choicelab: try choicelab run --external "mine=python {sys.argv[0]}" ...')
    folder = Path(folder or sys.argv[-1])
    described = json.loads((folder / "task.json").read_text(encoding="utf-8"))
    task = Task(described["category"], described["weeks"], described["seed"], described["features"])
    test = pd.read_parquet(folder / "test.parquet")
    rows = test[["occasion", "product"]].copy()  # the model may change test

    answer = model(pd.read_parquet(folder / "train.parquet"), test, task)
    if not isinstance(answer, Prediction):
        answer = Prediction(answer)
    rows["probability"] = _in_row_order(answer.probabilities, rows.index)
    rows.to_parquet(folder / "predictions.parquet", index=False)

    parameters = answer.parameters
    if not isinstance(parameters, pd.DataFrame):
        parameters = pd.DataFrame(parameters.items(), columns=["name", "value"])
    known = parameters.replace([np.inf, -np.inf], np.nan)
    logged = {
        "settings": dict(answer.settings),
        "parameters": known.astype(object).where(known.notna(), None).to_dict("records"),
    }
    (folder / "fit.json").write_text(json.dumps(logged, default=_plain), encoding="utf-8")


def _in_row_order(probabilities: ArrayLike, index: pd.Index) -> NDArray[np.float64]:
    if np.shape(probabilities) != index.shape:
        raise ValueError(
            f"the model gave probabilities of shape {np.shape(probabilities)}, "
            f"want one for each of the {len(index)} rows of test"
        )
    if isinstance(probabilities, pd.Series):
        if not index.isin(probabilities.index).all():
            raise ValueError("the model gave a Series without test's index: keep that index, or give an array")
        probabilities = probabilities.reindex(index)
    return np.asarray(probabilities, dtype=float)


def _plain(value: object) -> object:
    """Give JSON the Python value of a NumPy scalar, and the text of anything else."""
    return value.item() if isinstance(value, np.generic) else str(value)
