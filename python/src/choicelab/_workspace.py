"""A workspace, as a notebook sees it."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ._external import Model
from ._program import ChoicelabError, Flag, PathLike, UsageError, call, find_program, spell_flags
from ._supply import Command, command_of, save_frame

# The Parquet tables, each with the column of the `datasets` view that holds its path.
_PARQUET_TABLES = {"assortments": "parquet", "observations": "observations"}
# JSON has no infinity, so the program writes it as text.
_INFINITIES = {"Inf": math.inf, "-Inf": -math.inf}


class Workspace:
    """The folder that holds results.db, the tables and the report. The first run makes it.

    Keyword arguments of the methods are the flags of the commands, with _ for -. A list is a list of values,
    and a dict gives KEY=VALUE pairs: `weeks=[4, "all"], test_share=0.2, set={"penalty": 0}`.
    """

    def __init__(self, path: PathLike = "runs/out", *, binary: PathLike | None = None, quiet: bool = False) -> None:
        self.path = Path(path).absolute()
        self._binary = find_program(binary)
        self._quiet = quiet

    def __repr__(self) -> str:
        return f"Workspace({str(self.path)!r})"

    def run(
        self,
        data: pd.DataFrame | PathLike | Sequence[PathLike] | None = None,
        *,
        experiment: PathLike | None = None,
        external: Mapping[str, Model | Command] | None = None,
        **flags: Flag,
    ) -> pd.DataFrame:
        """Run an experiment, and return its summary.

        `data` is a DataFrame, or the paths of `--input`. `experiment` is a preset or an experiment file.
        `external` names models of your own, each a function (see `Model`) or a command.
        """
        if external is not None and not isinstance(external, Mapping):
            raise UsageError('external gives each model a name, as in external={"mine": model}')
        if isinstance(data, pd.DataFrame):
            data = save_frame(self.path, data)
        commands = {name: command_of(self.path, model) for name, model in (external or {}).items()}
        given = spell_flags({"input": data, "external": commands})
        output = self._call(["run", *given], "json", experiment, flags)
        return _frame(output or "[]")  # a job that is left in Slurm's queue has no summary yet

    def query(self, query: str = "summary", **flags: Flag) -> pd.DataFrame:
        """Return the rows of a named query, or of any read-only SQL."""
        rows = _frame(self._call(["query"], "json", query, flags))
        if rows.empty:  # JSON names the columns only in its rows
            return pd.DataFrame(columns=next(csv.reader(io.StringIO(self._call(["query"], "csv", query, flags))), []))
        return rows

    def table(
        self, name: str, *, experiment: str | None = None, category: str | None = None, weeks: int | None = None
    ) -> pd.DataFrame:
        """Return an experiment's rows of a view, such as `results`, or its `observations` or `assortments`.

        The experiment is the latest unless one is named. `category` and `weeks` narrow the rows.
        """
        view = "datasets" if name in _PARQUET_TABLES else name.replace('"', '""')
        rows = self.query(f'SELECT * FROM "{view}" WHERE experiment = :experiment', experiment=experiment)
        for column, wanted in (("category", category), ("weeks", weeks)):
            if wanted is not None:
                if len(rows) and not (rows[column] == wanted).any():
                    raise ChoicelabError(f"{name} has no {column} {wanted!r}: it has {rows[column].unique().tolist()}")
                rows = rows[rows[column] == wanted]
        if name not in _PARQUET_TABLES:
            return rows.reset_index(drop=True)
        paths = rows.set_index(["category", "weeks"])[_PARQUET_TABLES[name]].dropna()
        if paths.empty:
            raise ChoicelabError(f"the experiment has no {name} table: run it again, with at least one model")
        tables = [pd.read_parquet(self.path / path) for path in paths]
        return pd.concat(tables, keys=paths.index).reset_index(["category", "weeks"]).reset_index(drop=True)

    def predict(self, **flags: Flag) -> pd.DataFrame:
        """Return what `choicelab predict` prints."""
        return _frame(self._call(["predict"], "json", None, flags))

    def optimize(self, **flags: Flag) -> pd.DataFrame:
        """Return what `choicelab optimize` prints."""
        return _frame(self._call(["optimize"], "json", None, flags))

    def to_mlflow(self, tracking_uri: str | None = None, *, mlflow_experiment: str = "choicelab") -> int:
        """Log each experiment as a parent run in MLflow, with a child for each fit. Return how many runs were added.

        What is there already is not added again. The tracking URI is MLflow's own unless one is given.
        """
        try:
            from ._mlflow import export
        except ModuleNotFoundError as error:
            raise ChoicelabError('MLflow is an extra: in the checkout, run pip install "./python[mlflow]"') from error
        quiet = Workspace(self.path, binary=self._binary, quiet=True)
        return export(lambda sql: json.loads(quiet._call(["query"], "json", sql, {})), tracking_uri, mlflow_experiment)

    def _call(self, command: list[str], form: str, argument: PathLike | None, flags: Mapping[str, Flag]) -> str:
        words = [self._binary, *command, *spell_flags({**flags, "workspace": self.path, "format": form})]
        if argument is not None:
            words += ["--", str(argument)]  # SQL may start with a comment
        return call(words, quiet=self._quiet)


def _frame(text: str) -> pd.DataFrame:
    """Read the program's JSON. Rows are kept as pairs, since two columns of a query may share a name."""
    rows: list[list[tuple[str, object]]] = json.loads(text, object_pairs_hook=list)
    if not rows:
        return pd.DataFrame()
    columns = [_column([row[j][1] for row in rows]) for j in range(len(rows[0]))]
    return pd.DataFrame(dict(enumerate(columns))).set_axis([name for name, _ in rows[0]], axis="columns")


def _column(values: list[object]) -> list[object]:
    """Restore the infinities of a column that holds no other text."""
    if all(value in _INFINITIES for value in values if isinstance(value, str)):
        return [_INFINITIES[value] if isinstance(value, str) else value for value in values]
    return values
