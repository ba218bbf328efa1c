"""Conditional expectations when x, or both ranks, come in bins."""

from . import _family  # noqa: F401  (It tells the core how to solve these data.)
from ._bins import Bins
from ._joint_bins import JointBins
from ._joint_model import JointModel
from ._model import Model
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
from ._spline import estimate_curvature
from ._targets import At, Envelope, Gradient, Linear, Mean, Probability, Quantile, RankMatrix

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
