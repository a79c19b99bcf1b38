"""What the peers' scripts share: reading choicelab's observations table, and timing one fit.

Each script takes MODEL TABLE [FEATURE ...], and prints its seconds and its loss per transaction as JSON.
The time leaves out Python's start and the reading, as choicelab's does.
"""

import json
import os
import signal
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

MOST_SECONDS = 180  # the process is then ended


@dataclass
class Cases:
    """A case is the transactions that chose one product on one occasion. Without features, like ones merge."""

    names: list[str]
    features: NDArray[np.float64]  # cases, products, features
    offered: NDArray[np.float64]  # cases, products
    chosen: NDArray[np.int64]
    weights: NDArray[np.float64]
    shoppers: NDArray[np.int64]


def read_cases(path: str, names: list[str]) -> Cases:
    rows = pd.read_parquet(path, columns=["occasion", "shopper", "product", "transactions", *names])
    occasion, product = pd.factorize(rows["occasion"])[0], pd.factorize(rows["product"], sort=True)[0]
    offered = np.zeros((occasion.max() + 1, product.max() + 1))
    features = np.zeros((*offered.shape, len(names)))
    offered[occasion, product], features[occasion, product] = 1, rows[names].to_numpy()
    sold = rows["transactions"].to_numpy() > 0
    at, chosen, weights = occasion[sold], product[sold], rows["transactions"].to_numpy()[sold]
    shoppers = pd.factorize(rows["shopper"])[0][sold]
    if not names:
        _, first, case = np.unique(np.c_[offered[at], chosen], axis=0, return_index=True, return_inverse=True)
        at, chosen, shoppers, weights = at[first], chosen[first], shoppers[first], np.bincount(case.ravel(), weights)
    return Cases(names, features[at], offered[at], chosen, weights, shoppers)


def keep_to_one_core() -> None:
    """TensorFlow and JAX take no notice of OMP_NUM_THREADS, so call this before importing them."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


Fit = Callable[[], float]
"""Fits a model, and returns its log-likelihood."""


def report(models: Mapping[str, Callable[[Cases], Fit]]) -> None:
    model, path, *names = sys.argv[1:]
    cases = read_cases(path, names)
    fit = models[model](cases)
    signal.alarm(MOST_SECONDS)
    began = time.perf_counter()
    likelihood = fit()
    seconds, transactions = time.perf_counter() - began, float(cases.weights.sum())
    print(json.dumps({"seconds": seconds, "train_loss": -likelihood / transactions, "transactions": transactions}))
