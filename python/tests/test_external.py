"""Functions as external models. The protocol itself is tested in Go."""

import importlib
import os
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest

import choicelab

QUICK = {"models": "none", "weeks": "all", "count": "units", "split": "store", "seeds": 1}


def uniform(train, test, task):
    return 1 / test.groupby("occasion")["product"].transform("size")


def test_a_function_is_scored_and_logs_what_it_gives(lab, sales):
    def described(train, test, task):
        parameters = pd.DataFrame({"name": "alpha", "product": ["thé", None], "value": [0.1 + 0.2, np.inf]})
        settings = {"stores": np.int64(train["store"].nunique()), "task": f"{task.category} {task.weeks} {task.seed}"}
        return choicelab.Prediction(uniform(train, test, task).to_numpy(), settings, parameters)

    lab.run(sales, external={"mine": described}, **QUICK)
    assert lab.table("results")["test_loss"].tolist() == [pytest.approx(np.log(5))]  # with no-purchase
    assert lab.table("settings").set_index("name")["value"].to_dict() == {"stores": 14, "task": "tea 6 1"}
    logged = lab.table("parameters")
    assert logged.loc[0, ["product", "label", "value"]].tolist() == ["thé", None, 0.1 + 0.2]
    assert logged.loc[1, ["product", "value"]].isna().all()


def test_a_series_is_matched_to_the_rows_by_its_index(lab, sales):
    def favours_one(train, test, task):
        return test["product"].eq("thé").map({True: 0.6, False: 0.1})

    def shuffled(train, test, task):
        return favours_one(train, test, task).sample(frac=1, random_state=1)

    lab.run(sales, external={"a": favours_one, "b": shuffled}, **QUICK)
    assert lab.table("results")["test_loss"].nunique() == 1


def test_a_functions_error_is_its_fits_note(lab, sales):
    models = {"crashes": lambda *_: 1 / 0, "short": lambda *_: [0.5, 0.5], "uniform": uniform}
    with pytest.raises(choicelab.ChoicelabError, match="2 fits failed"):
        lab.run(sales, external=models, **QUICK)
    notes = lab.query("problems").set_index("model")["note"]
    assert notes["crashes"].endswith("ZeroDivisionError: division by zero")
    assert "want one for each of the 180 rows of test" in notes["short"]
    assert lab.table("standings")["model"].tolist() == ["uniform"]


def test_a_fits_note_has_only_the_models_own_lines(lab: choicelab.Workspace, sales: pd.DataFrame) -> None:
    def misspelt(train: pd.DataFrame, test: pd.DataFrame, task: choicelab.Task) -> pd.Series:
        return test["prise"]

    with pytest.raises(choicelab.ChoicelabError, match="1 fit failed"):
        lab.run(sales, external={"mine": misspelt}, **QUICK)
    note = lab.query("problems").set_index("model")["note"]["mine"]
    assert "in misspelt" in note
    assert note.endswith("KeyError: 'prise'")
    assert note.count("File ") == 1


def test_a_function_needs_a_name(lab: choicelab.Workspace, sales: pd.DataFrame) -> None:
    with pytest.raises(choicelab.UsageError, match="gives each model a name"):
        lab.run(sales, external=uniform, **QUICK)


def test_a_function_is_cached_until_its_module_is_edited(lab, sales, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "beside.py").write_text("def same(x):\n    return x\n")
    computed = []
    for share in ("0.2", "0.2", "0.200001"):
        code = f"import beside\ndef model(train, test, task):\n    return beside.same([{share}] * len(test))\n"
        (tmp_path / "edited.py").write_text(code)
        module = importlib.reload(importlib.import_module("edited"))
        lab.run(sales, external={"mine": module.model}, **QUICK)
        computed += lab.query("SELECT computed FROM stages WHERE run = :run AND stage = 'fit'")["computed"].tolist()
    assert computed == [1, 0, 1]


def test_an_interrupt_ends_the_run_and_its_models(lab, sales, tmp_path):
    started = tmp_path / "pid"

    def interrupt_once_started():
        for _ in range(6000):
            if started.exists():
                break
            time.sleep(0.02)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt_once_started).start()
    with pytest.raises(KeyboardInterrupt):
        script = 'echo $$ > "$0.new" && mv "$0.new" "$0" && exec sleep 600'
        lab.run(sales, external={"slow": ["sh", "-c", script, started]}, **QUICK)
    assert lab.query("runs")["status"].tolist() == ["interrupted"]
    with pytest.raises(ProcessLookupError):
        os.kill(int(started.read_text()), 0)
