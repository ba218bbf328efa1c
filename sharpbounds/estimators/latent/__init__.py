"""Transition matrices between latent classes, after Bavaro and Tullio (2021).

Status is not observed. Each generation's indicators, Gaussian or categorical, are noisy signs
of its class, and the two generations may have different numbers of classes.
"""

from .._inference import IndexEstimate, ZTest
from .._interval import Interval
from ._bootstrap import LatentBootstrap, bootstrap
from ._fit import fit
from ._groups import GroupComparison, WaldTest, by_group, compare_groups
from ._results import LatentFit, LatentMatrix
from ._select import Selection, select
from ._simulate import simulate

__all__ = [
    "GroupComparison",
    "IndexEstimate",
    "Interval",
    "LatentBootstrap",
    "LatentFit",
    "LatentMatrix",
    "Selection",
    "WaldTest",
    "ZTest",
    "bootstrap",
    "by_group",
    "compare_groups",
    "fit",
    "select",
    "simulate",
]
