"""The observed table, and how it is made from rows or counts."""

from ._axes import Axes
from ._classes import Cutoffs, MeanShares, MedianShares, Quantiles
from ._equivalence import equivalise
from ._microdata import Microdata
from ._table import Table

__all__ = [
    "Axes",
    "Cutoffs",
    "MeanShares",
    "MedianShares",
    "Microdata",
    "Quantiles",
    "Table",
    "equivalise",
]
