"""Boosted trees as an external model. They learn each product's utility, and an occasion's choice is its softmax.

choicelab run --input sales.csv --features price --external "lightgbm=python examples/lightgbm_choice.py"
"""

import lightgbm
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import choicelab

Vector = NDArray[np.float64]

SETTINGS = {"learning_rate": 0.1, "num_leaves": 31, "min_data_in_leaf": 20, "lambda_l2": 1.0}
MOST_TREES, PATIENCE = 2000, 30


class Occasions:
    """Rows of train or test, as the trees see them: the product, its features, and those of all the others."""

    def __init__(self, rows: pd.DataFrame, products: list[str], features: list[str]) -> None:
        self.occasion = pd.factorize(rows["occasion"])[0]
        product = pd.Index(products).get_indexer(rows["product"])
        own = rows[features].assign(_offered=1).to_numpy(dtype=float)
        shelves = np.zeros((self.occasion.max() + 1, len(products), own.shape[1]))
        shelves[self.occasion, product] = own
        self.inputs = np.column_stack([product, own, shelves.reshape(len(shelves), -1)[self.occasion]])
        self.counts = rows["transactions"].to_numpy() if "transactions" in rows else np.zeros(len(rows))

    def dataset(self) -> lightgbm.Dataset:
        return lightgbm.Dataset(self.inputs, self.counts, categorical_feature=[0])

    def total(self, values: Vector) -> Vector:
        """Give each row the sum over its occasion."""
        return np.bincount(self.occasion, values)[self.occasion]

    def softmax(self, utilities: Vector) -> Vector:
        weights = np.exp(utilities - pd.Series(utilities).groupby(self.occasion).transform("max").to_numpy())
        return weights / self.total(weights)

    def derivatives(self, utilities: Vector, _: lightgbm.Dataset) -> tuple[Vector, Vector]:
        """The gradient of the negative log-likelihood, and the diagonal of its Hessian."""
        p, n = self.softmax(utilities), self.total(self.counts)
        return n * p - self.counts, n * p * (1 - p)

    def loss(self, utilities: Vector, _: lightgbm.Dataset) -> tuple[str, float, bool]:
        return "loss", -np.average(np.log(self.softmax(utilities)), weights=self.counts), False


def fit_and_predict(train: pd.DataFrame, test: pd.DataFrame, task: choicelab.Task) -> choicelab.Prediction:
    """Grow trees on each of choicelab's folds until its validation loss stops falling, and average the folds."""
    products = sorted(set(train["product"]) | set(test["product"]))
    tested = Occasions(test, products, task.features)
    probabilities, trees = [], []
    for fold in sorted(set(train["fold"]) - {0}):
        fitted = Occasions(train[train["fold"] != fold], products, task.features)
        held = Occasions(train[train["fold"] == fold], products, task.features)
        booster = lightgbm.train(
            SETTINGS | {"objective": fitted.derivatives, "seed": task.seed, "deterministic": True, "verbosity": -1},
            fitted.dataset(),
            MOST_TREES,
            valid_sets=[held.dataset()],
            feval=held.loss,
            callbacks=[lightgbm.early_stopping(PATIENCE, verbose=False)],
        )
        probabilities.append(tested.softmax(booster.predict(tested.inputs)))
        trees.append(booster.best_iteration)
    if not trees:
        raise ValueError("the training part is too small to have a validation fold")
    return choicelab.Prediction(np.mean(probabilities, axis=0), settings=SETTINGS | {"trees": round(np.mean(trees))})


if __name__ == "__main__":
    choicelab.serve(fit_and_predict)
