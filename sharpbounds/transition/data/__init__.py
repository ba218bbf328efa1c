"""The observed table, and how it is made from rows or counts."""

from ._classes import Cutoffs, MeanShares, MedianShares, Quantiles
from ._equivalence import equivalise
from ._microdata import Microdata
from ._requirements import need_diagonal, need_distances, need_order
from ._table import Table

__all__ = [
    "Cutoffs",
    "MeanShares",
    "MedianShares",
    "Microdata",
    "Quantiles",
    "Table",
    "equivalise",
    "need_diagonal",
    "need_distances",
    "need_order",
]
