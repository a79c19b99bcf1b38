import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import choicelab

# Before anything imports MLflow, which otherwise reports on its use.
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"


@pytest.fixture
def lab(tmp_path):
    return choicelab.Workspace(tmp_path / "it's a workspace", quiet=True)


@pytest.fixture
def examples():
    return Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def real_data():
    if not os.environ.get("CHOICELAB_DATA"):
        pytest.skip("CHOICELAB_DATA does not name a folder of real data")
    return Path(os.environ["CHOICELAB_DATA"])


@pytest.fixture
def sales():
    """Synthetic sales of four teas in 20 stores and 6 weeks, which fall with the price."""
    random = np.random.default_rng(1)
    weeks = pd.date_range("2024-01-01", periods=6, freq="7D")
    shelves = [[f"s{n}" for n in range(20)], weeks, ["7", "thé", "=A1", "a,b"]]
    frame = pd.MultiIndex.from_product(shelves, names=["store", "date", "vendor"]).to_frame(index=False)
    price = random.integers(8, 17, len(frame)) / 4
    frame["units"] = 1 + random.poisson(60 * np.exp(-price))
    return frame.assign(category="tea", dollars=price * frame["units"])
