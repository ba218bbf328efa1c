"""Bounds from the mean in each bin."""

from . import _family  # noqa: F401  (It tells the core how to solve these data.)
from ._model import Model as Model
