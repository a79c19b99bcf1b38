"""Run choicelab from Python, read its results as DataFrames, and enter a model of your own.

All the modelling is done by the choicelab program, which must be on the PATH or named by CHOICELAB_BINARY.
"""

from ._external import Model, Prediction, Task, serve
from ._program import ChoicelabError, UsageError
from ._workspace import Workspace

__all__ = ["ChoicelabError", "Model", "Prediction", "Task", "UsageError", "Workspace", "serve"]
