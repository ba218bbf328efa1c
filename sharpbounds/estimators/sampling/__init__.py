"""Sampling errors and tests for observed transition matrices, after Formby, Smith and Zheng (2004).

Classes are taken to be measured without error. Where their boundaries come from the sample's own
quantiles, mean or median, the covariance allows for that.
"""

from .._inference import IndexEstimate, ZTest
from .._interval import Interval
from ._compare import compare
from ._dominance import DominanceTest, dominance
from ._estimate import estimate
from ._results import SamplingEstimate

__all__ = [
    "DominanceTest",
    "IndexEstimate",
    "Interval",
    "SamplingEstimate",
    "ZTest",
    "compare",
    "dominance",
    "estimate",
]
