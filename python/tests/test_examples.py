import sys

import nbformat
import pytest
from nbclient import NotebookClient

import choicelab


def losses(lab):
    return lab.table("results").pivot(index="seed", columns="model", values="test_loss")


def test_xlogit_scores_as_our_mnl_on_yogurt(lab, examples, real_data):
    lab.run(
        real_data / "choices" / "yogurt.csv",
        features=["price", "feat"],
        column={"shopper": "id"},
        models="mnl",
        set={"penalty": 0},
        external={"xlogit": [sys.executable, examples / "xlogit_mnl.py"]},
    )
    loss = losses(lab)
    assert len(loss) == 3
    assert loss["xlogit"].tolist() == pytest.approx(loss["mnl"].tolist(), abs=1e-5)


def test_the_examples_find_the_effect_of_price_in_sales(lab, examples, sales):
    settings = {"weeks": "all", "count": "units", "split": "store", "seeds": 1, "models": "mnl", "set": {"penalty": 0}}
    sales = sales.drop(index=sales.index[::7])  # so that the assortments differ
    lab.run(sales, top=3, **settings)
    without_prices = losses(lab).loc[1, "mnl"]

    scripts = {"xlogit": "xlogit_mnl.py", "lightgbm": "lightgbm_choice.py"}
    external = {name: [sys.executable, examples / script] for name, script in scripts.items()}
    lab.run(sales, top=3, features="price", external=external, **settings)
    loss = losses(lab).loc[1]
    assert loss["xlogit"] == pytest.approx(loss["mnl"], abs=1e-5)
    assert loss["lightgbm"] < (without_prices + loss["mnl"]) / 2 < without_prices


def test_the_notebook_runs_and_recovers_its_truth(examples, tmp_path):
    notebook = nbformat.read(examples / "notebook.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    lab = choicelab.Workspace(tmp_path / "runs" / "out")
    assert (losses(lab)["mnl"] < losses(lab)["popularity"]).all()
    slopes = lab.table("parameters").query("name == 'beta:price' and model == 'mnl'")["value"]
    assert slopes.tolist() == pytest.approx([-1] * 3, abs=0.03)
