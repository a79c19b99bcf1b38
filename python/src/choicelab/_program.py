"""Calling the choicelab program: keywords become flags, and its errors become exceptions."""

import csv
import io
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence

PathLike = str | os.PathLike[str]
Scalar = PathLike | int | float
Flag = Scalar | Iterable[Scalar] | Mapping[str, Scalar | Iterable[Scalar]] | None

_ERROR_PREFIX = "choicelab: "
_USAGE_STATUS = 2
# A list for one of these gives the flag once for each item. For any other, the items are joined by commas.
_REPEATED = {"input", "sbatch", "change", "set", "column"}


class ChoicelabError(RuntimeError):
    """The program failed, or some of a run's fits did. The message is the program's own."""


class UsageError(ChoicelabError):
    """A flag or an experiment file is wrong."""


def _spell(value: Scalar | Iterable[Scalar]) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str) or not isinstance(value, Iterable):
        return str(value)
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(map(_spell, value))
    return line.getvalue()


def spell_flags(flags: Mapping[str, Flag]) -> Iterator[str]:
    """Turn test_share=0.2 into --test-share=0.2, and from_=[1, 2] into --from=1,2. None is left out."""
    for keyword, value in flags.items():
        name = keyword.rstrip("_").replace("_", "-")
        if isinstance(value, Mapping):
            yield from (f"--{name}={key}={_spell(item)}" for key, item in value.items())
        elif name in _REPEATED and isinstance(value, Iterable) and not isinstance(value, str):
            yield from (f"--{name}={_spell(item)}" for item in value)
        elif value is not None:
            yield f"--{name}={_spell(value)}"


def find_program(binary: PathLike | None) -> str:
    name = os.fspath(binary or os.environ.get("CHOICELAB_BINARY") or "choicelab")
    found = shutil.which(name)
    if found is None:
        raise ChoicelabError(
            f"cannot find the program {name}: run `go install ./cmd/choicelab` in the checkout, "
            "and put it on the PATH or name it in CHOICELAB_BINARY"
        )
    return found


def call(words: Sequence[str], *, quiet: bool) -> str:
    """Run the program and return its output. Unless quiet, its progress and warnings are shown as they come."""
    said: list[str] = []
    error_at: int | None = None
    # In a session of its own, the program hears of Ctrl-C only from here. A second signal would cut its cleanup short.
    with (
        tempfile.TemporaryFile() as output,
        subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        ) as process,
    ):
        try:
            for line in process.stderr or ():
                if error_at is None and line.startswith(_ERROR_PREFIX):
                    error_at = len(said)
                said.append(line)
                if error_at is None and not quiet:
                    print(line, end="", file=sys.stderr, flush=True)
        except BaseException:
            process.terminate()
            process.communicate()
            raise
        if status := process.wait():
            message = "".join(said[error_at:]).removeprefix(_ERROR_PREFIX).strip()
            if error_at is None:
                message = f"choicelab ended with status {status}\n{message}"
            raise (UsageError if status == _USAGE_STATUS and error_at is not None else ChoicelabError)(message)
        output.seek(0)
        return output.read().decode(errors="replace")
