"""Transition matrices when incomes are misclassified."""

from . import _family  # noqa: F401  (It tells the core how to solve a Table.)
from ._classes import Cutoffs, MeanShares, MedianShares, Quantiles
from ._equivalence import equivalise
from ._error_rate import simulate_error_rate
from ._error_restrictions import IndependentError, MaxError, MaxJump, OneWayError, UniformError
from ._mobility_restrictions import LevelSet, MonotoneIV, Shape
from ._model import Model, Population
from ._table import Table
from ._targets import (
    Bartholomew,
    Cell,
    DownwardMobility,
    ExitTime,
    Linear,
    Matrix,
    Shorrocks,
    UpwardMobility,
)

__all__ = [
    "Bartholomew",
    "Cell",
    "Cutoffs",
    "DownwardMobility",
    "ExitTime",
    "IndependentError",
    "LevelSet",
    "Linear",
    "Matrix",
    "MaxError",
    "MaxJump",
    "MeanShares",
    "MedianShares",
    "Model",
    "MonotoneIV",
    "OneWayError",
    "Population",
    "Quantiles",
    "Shape",
    "Shorrocks",
    "Table",
    "UniformError",
    "UpwardMobility",
    "equivalise",
    "simulate_error_rate",
]
