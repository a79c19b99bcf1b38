import pytest
from mlflow import MlflowClient

import choicelab

SETTINGS = {"weeks": "all", "count": "units", "seeds": 2, "set": {"penalty": 0.5}}


@pytest.fixture
def uri(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # MLflow keeps artifacts under the working folder
    return f"sqlite:///{tmp_path}/mlflow.db"


def logged(uri):
    client = MlflowClient(uri)
    return client.search_runs([client.get_experiment_by_name("choicelab").experiment_id])


def test_each_experiment_is_a_parent_and_each_fit_a_child_once(lab, sales, uri):
    lab.run(sales, name="two", models=["mnl", "halo-mnl"], **SETTINGS)
    lab.run(sales, name="one", models="mnl", **SETTINGS)
    assert lab.to_mlflow(uri) == 2 + 4 + 2

    runs = logged(uri)
    parents = {run.info.run_id: run for run in runs if "mlflow.parentRunId" not in run.data.tags}
    assert {run.info.run_name: run.data.params["models"] for run in parents.values()} == {
        "one": "mnl",
        "two": "mnl,halo-mnl",
    }
    children = {
        (parents[run.data.tags["mlflow.parentRunId"]].info.run_name, params["model"], int(params["seed"])): run
        for run in runs
        if "model" in (params := run.data.params)
    }
    for fit in lab.query("SELECT * FROM results").itertuples():
        child = children.pop((fit.experiment, fit.model, fit.seed))
        assert child.data.metrics["test_loss"] == fit.test_loss
        assert (child.data.params["penalty"], child.info.status) == ("0.5", "FINISHED")
    assert not children

    lab.run(sales, name="one", models="mnl", **SETTINGS)
    assert lab.to_mlflow(uri) == 0
    assert [run.to_dictionary() for run in logged(uri)] == [run.to_dictionary() for run in runs]

    lab.run(sales[sales["store"] != "s0"], name="one", models="mnl", **SETTINGS)
    assert lab.to_mlflow(uri) == 1 + 2


def test_an_interrupted_export_is_finished_by_the_next(lab, sales, uri, monkeypatch):
    with pytest.raises(choicelab.ChoicelabError, match="2 fits failed"):
        lab.run(sales, models="mnl", external={"broken": "false"}, **SETTINGS)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(MlflowClient, "set_terminated", interrupt)
        lab.to_mlflow(uri)
    assert lab.to_mlflow(uri) == 4
    statuses = sorted((run.data.params.get("model", ""), run.info.status) for run in logged(uri))
    assert statuses == [("", "FAILED")] + [("broken", "FAILED")] * 2 + [("mnl", "FINISHED")] * 2
