"""Export to MLflow, through its own client."""

import hashlib
import json
import re
import time
from collections import defaultdict
from collections.abc import Callable, Mapping

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunInfo

Row = dict[str, str | float | None]

# Each MLflow run is tagged with a checksum of what it shows, by which a later export finds it.
_KEY_TAG = "choicelab.key"
_FIT = ("category", "weeks", "model", "seed")
_METRICS = ("train_loss", "test_loss", "accuracy", "share_error", "difference", "difference_se", "seconds")


def export(query: Callable[[str], list[Row]], tracking_uri: str | None, mlflow_experiment: str) -> int:
    """Log the current run of each experiment that has ended, and return how many MLflow runs that added."""
    runs = query("SELECT * FROM runs WHERE is_current AND status <> 'running' ORDER BY run")
    log = _Log(MlflowClient(tracking_uri), mlflow_experiment)
    for run in runs:
        number = run["run"]
        options = query(f"SELECT name, value FROM options WHERE run = {number}")
        fits = query(f"SELECT * FROM results WHERE run = {number} ORDER BY {', '.join(_FIT)}")
        settings: dict[tuple[object, ...], list[Row]] = defaultdict(list)
        for row in query(f"SELECT settings.* FROM settings JOIN current_runs USING (experiment) WHERE run = {number}"):
            settings[tuple(row[column] for column in _FIT)].append(row)

        # The run's number and times are left out, so that the same results from a repeated run are not added again.
        results = [{name: value for name, value in fit.items() if name not in ("run", "seconds")} for fit in fits]
        key = hashlib.sha256(json.dumps([options, results]).encode()).hexdigest()
        tags = {f"choicelab.{name}": run[name] for name in ("experiment", "run", "command", "version", "synthetic")}
        parent = log.add(key, str(run["experiment"]), run, tags, _by_name(options))
        for fit in fits:
            place = {column: fit[column] for column in _FIT}
            weeks = f", {fit['weeks']} weeks" if fit["weeks"] else ""
            log.add(
                f"{key} {json.dumps(place)}",
                f"{fit['model']}: {fit['category']}{weeks}, seed {fit['seed']}",
                fit,
                tags | {"mlflow.parentRunId": parent},
                _by_name(settings[tuple(place.values())]) | place,
                {name: fit[name] for name in _METRICS},
            )
    return log.added


def _by_name(rows: list[Row]) -> Row:
    """Return rows of name and value as parameters. MLflow allows few characters in their names."""
    return {re.sub(r"[^\w. -]", "_", str(row["name"])): row["value"] for row in rows}


class _Log:
    """One MLflow experiment, with the runs that earlier exports left in it."""

    def __init__(self, client: MlflowClient, name: str) -> None:
        self._client = client
        found = client.get_experiment_by_name(name)
        self._experiment = found.experiment_id if found else client.create_experiment(name)
        self._known: dict[str | None, RunInfo] = {}
        self.added = 0
        token = None
        while True:
            page = client.search_runs([self._experiment], page_token=token)
            self._known |= {run.data.tags.get(_KEY_TAG): run.info for run in page}
            if not (token := page.token):
                break

    def add(self, key: str, name: str, outcome: Row, tags: Row, params: Row, metrics: Row | None = None) -> str:
        """Log a run unless it is there, and return its id. One that an earlier export left open is finished."""
        info = self._known.get(key)
        if info is None:
            tags = tags | {_KEY_TAG: key, "choicelab.status": outcome["status"], "mlflow.note.content": outcome["note"]}
            info = self._client.create_run(self._experiment, tags=_texts(tags), run_name=name).info
            self.added += 1
        if info.status == "RUNNING":
            now = int(time.time() * 1000)
            self._client.log_batch(
                info.run_id,
                metrics=[Metric(metric, float(value), now, 0) for metric, value in _texts(metrics or {}).items()],
                params=[Param(param, value) for param, value in _texts(params).items()],
                synchronous=True,
            )
            ends = {"failed": "FAILED", "interrupted": "KILLED"}
            self._client.set_terminated(info.run_id, ends.get(str(outcome["status"]), "FINISHED"))
        return str(info.run_id)


def _texts(values: Mapping[str, object]) -> dict[str, str]:
    return {name: str(value) for name, value in values.items() if value not in (None, "")}
