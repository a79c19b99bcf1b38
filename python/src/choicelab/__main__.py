"""`python -m choicelab MODEL.pickle FOLDER` is the command of a function that was given to Workspace.run."""

import sys
from pathlib import Path

import cloudpickle

from ._external import serve

with Path(sys.argv[1]).open("rb") as file:
    sys.path[:] = cloudpickle.load(file)
    model = cloudpickle.load(file)
serve(model)
