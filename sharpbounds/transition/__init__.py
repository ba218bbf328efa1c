from ._classes import Cutoffs, MeanShares, MedianShares, Quantiles
from ._table import Table

__all__ = ["Cutoffs", "MeanShares", "MedianShares", "Quantiles", "Table"]
