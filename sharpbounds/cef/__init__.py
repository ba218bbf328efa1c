"""Conditional expectations when x, or both ranks, come in bins."""

from ._restrictions import (
    Concave,
    Convex,
    Curvature,
    Decreasing,
    FitSlack,
    Increasing,
    Range,
    Slope,
    StochasticIncreasing,
)
from ._targets import At, Envelope, Gradient, Linear, Mean, Probability, Quantile, RankMatrix
from .data import Bins, JointBins, estimate_curvature
from .grid import Limits
from .joint import JointModel
from .means import Model

__all__ = [
    "At",
    "Bins",
    "Concave",
    "Convex",
    "Curvature",
    "Decreasing",
    "Envelope",
    "FitSlack",
    "Gradient",
    "Increasing",
    "JointBins",
    "JointModel",
    "Limits",
    "Linear",
    "Mean",
    "Model",
    "Probability",
    "Quantile",
    "Range",
    "RankMatrix",
    "Slope",
    "StochasticIncreasing",
    "estimate_curvature",
]
