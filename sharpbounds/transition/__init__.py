"""Transition matrices when incomes are misclassified."""

from . import _family  # noqa: F401  (It tells the core how to solve a Table.)
from ._error_rate import simulate_error_rate
from ._error_restrictions import IndependentError, MaxError, MaxJump, OneWayError, UniformError
from ._independent_periods import IndependentPeriods
from ._mobility_restrictions import LevelSet, MonotoneIV, Shape
from ._mobility_restrictions import rising_cells as rising_cells
from ._model import Model, Population, Populations
from ._report_restrictions import ReportRates
from ._selection import MaxSelection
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
from .data import Axes, Cutoffs, MeanShares, MedianShares, Quantiles, Table, equivalise
from .data import Microdata as Microdata
from .published import monotone as monotone
from .published import shaped as shaped

__all__ = [
    "Axes",
    "Bartholomew",
    "Cell",
    "Cutoffs",
    "DownwardMobility",
    "ExitTime",
    "IndependentError",
    "IndependentPeriods",
    "LevelSet",
    "Linear",
    "Matrix",
    "MaxError",
    "MaxJump",
    "MaxSelection",
    "MeanShares",
    "MedianShares",
    "Model",
    "MonotoneIV",
    "OneWayError",
    "Population",
    "Populations",
    "Quantiles",
    "ReportRates",
    "Shape",
    "Shorrocks",
    "Table",
    "UniformError",
    "UpwardMobility",
    "equivalise",
    "simulate_error_rate",
]
