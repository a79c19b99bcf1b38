"""`python -m choicelab MODEL.pickle FOLDER` is the command of a function that was given to Workspace.run."""

import sys
import traceback
from pathlib import Path

import cloudpickle

from ._external import serve


def _describe(error: Exception) -> str:
    """Return the error with only the model's own lines of its traceback, since a fit's note keeps just the last few."""
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
    own = [frame for frame in outside if frame.filename == outside[0].filename]
    return "".join(traceback.format_list(own) + traceback.format_exception_only(error))


with Path(sys.argv[1]).open("rb") as file:
    sys.path[:] = cloudpickle.load(file)
    model = cloudpickle.load(file)
try:
    serve(model)
except Exception as error:
    sys.exit(_describe(error))
