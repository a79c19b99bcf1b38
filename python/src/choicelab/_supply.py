"""Saving what exists only in memory, a DataFrame or a function, as a file that the program can be given."""

import hashlib
import inspect
import shlex
import sys
import uuid
from collections.abc import Sequence
from pathlib import Path

import cloudpickle
import pandas as pd

from ._external import Model
from ._program import PathLike

Command = str | Sequence[PathLike]


def _save(workspace: Path, name: str, content: bytes) -> Path:
    """Keep content under a path of its own, so that the cache finds it again and `choicelab export` can repeat it."""
    path = workspace / "data" / f"python-{hashlib.sha256(content).hexdigest()[:12]}" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".draft-{uuid.uuid4()}")
        draft.write_bytes(content)
        draft.replace(path)
    return path


def save_frame(workspace: Path, frame: pd.DataFrame) -> Path:
    """Save a DataFrame as data.parquet. The named levels of its index become columns."""
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    return _save(workspace, "data.parquet", frame.to_parquet(index=False))


def command_of(workspace: Path, model: Model | Command) -> str:
    """Return the command line that runs a model."""
    if isinstance(model, str):
        return model
    if callable(model):
        # The path comes first, since loading the function imports what it uses.
        content = cloudpickle.dumps(sys.path) + _pickle(model)
        model = [sys.executable, "-m", "choicelab", _save(workspace, "model.pickle", content)]
    return shlex.join(map(str, model))


def _pickle(model: Model) -> bytes:
    """Pickle a function with its code, and not just its module's name, so that an edit changes the cache key."""
    module = inspect.getmodule(getattr(model, "func", model))  # functools.partial wraps the real one
    if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        return bytes(cloudpickle.dumps(model))
    cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(model))
    finally:
        cloudpickle.unregister_pickle_by_value(module)
