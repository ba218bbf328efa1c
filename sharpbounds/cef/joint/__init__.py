"""Bounds when both ranks come in bins."""

from . import _family  # noqa: F401  (It tells the core how to solve these data.)
from ._model import JointModel as JointModel
