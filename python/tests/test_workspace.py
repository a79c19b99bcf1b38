import math
import subprocess

import pandas as pd
import pytest

import choicelab
from choicelab._program import find_program

QUICK = {"models": ["mnl"], "weeks": "all", "count": "units", "seeds": 1}


def test_a_dataframe_gives_what_its_file_gives(lab, sales, tmp_path):
    sales.to_csv(tmp_path / "sales.csv", index=False)
    from_file = lab.run(tmp_path / "sales.csv", **QUICK)
    from_frame = lab.run(sales.set_index(["store", "date"]), **QUICK)
    pd.testing.assert_frame_equal(from_frame, from_file)
    assert from_frame["model"].tolist() == ["mnl"]

    products = lab.table("products").set_index("product")["transactions"]
    assert products[products > 0].to_dict() == sales.groupby("vendor")["units"].sum().to_dict()


def test_the_same_dataframe_comes_from_the_cache(lab, sales):
    lab.run(sales, **QUICK)
    lab.run(sales.copy(), **QUICK)
    assert lab.query("SELECT sum(computed) AS n FROM stages WHERE run = :run")["n"].tolist() == [0]


def test_keywords_are_flags(lab, sales, tmp_path):
    (tmp_path / "mine.yaml").write_text("models: [mnl]\nseeds: 2\nplacebo: true\n")
    sales["category"] = 'tea, "loose"'
    flags = {"weeks": [2, "all"], "test_share": 0.25, "set": {"penalty": 0}, "placebo": False, "top": None}
    lab.run(sales, experiment=tmp_path / "mine.yaml", categories=['tea, "loose"'], **flags)
    options = lab.table("options", experiment="mine").set_index("name")["value"]
    assert options[["weeks", "test-share", "set", "seeds"]].tolist() == ["2,all", "0.25", "penalty=0", "2"]
    assert "placebo" not in options
    assert lab.table("results", weeks=2)["seed"].tolist() == [1, 2]


def test_queries_keep_types_digits_and_columns(lab, sales):
    lab.run(sales, models="none", weeks="all")
    row = lab.query("-- a comment\nSELECT '007' AS a, '=A1' AS a, 0.1 + 0.2 AS c, 9e999 AS d, NULL AS e, 7 AS f")
    assert list(row.columns) == ["a", "a", "c", "d", "e", "f"]
    assert row.iloc[0].tolist() == ["007", "=A1", 0.1 + 0.2, math.inf, None, 7]
    assert list(lab.query("SELECT model, seed FROM results").columns) == ["model", "seed"]


def test_tables_hold_every_dataset(lab, sales):
    lab.run(sales, **QUICK | {"weeks": [2, "all"]})
    for name in ("assortments", "observations"):
        assert lab.table(name)[["category", "weeks"]].drop_duplicates().to_numpy().tolist() == [["tea", 2], ["tea", 6]]
    observed = lab.table("observations", category="tea", weeks=6)
    assert observed["transactions"].sum() == sales["units"].sum()
    with pytest.raises(choicelab.ChoicelabError, match=r"no category 'coffee': it has \['tea'\]"):
        lab.table("observations", category="coffee")


def test_predict_and_optimize(lab, sales):
    lab.run(sales, market="2x", **QUICK)
    predicted = lab.predict(model="mnl", offer=["a,b", "thé"])
    assert set(predicted["product"]) == {"no-purchase", "a,b", "thé"}
    assert predicted["probability"].sum() == pytest.approx(1)
    assert not lab.optimize(max_size=2).empty


def test_errors_have_the_programs_message(lab, sales, tmp_path):
    (tmp_path / "bad.csv").write_text("store,week,vendor,units\n1,1,a,many\n")
    for kind, model in ((choicelab.UsageError, "mnll"), (choicelab.ChoicelabError, "mnl")):
        words = [find_program(None), "run", "--input", tmp_path / "bad.csv", "--models", model, "--workspace", lab.path]
        said = subprocess.run(words, capture_output=True, text=True).stderr
        with pytest.raises(choicelab.ChoicelabError) as raised:
            lab.run(tmp_path / "bad.csv", models=model)
        assert raised.type is kind
        assert said.endswith(f"choicelab: {raised.value}\n")


def test_progress_is_shown_unless_quiet(lab, sales, capsys):
    lab.run(sales, **QUICK)
    assert capsys.readouterr().err == ""
    choicelab.Workspace(lab.path).run(sales, **QUICK)
    assert "1 fit (0 computed, 1 cached)" in capsys.readouterr().err


def test_a_missing_program_says_how_to_get_it():
    with pytest.raises(choicelab.ChoicelabError, match="go install"):
        choicelab.Workspace(binary="no-such-program")
