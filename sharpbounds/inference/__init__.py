"""Confidence intervals and sensitivity analysis."""

from ._conf_int import conf_int
from ._interval import ConfidenceInterval
from ._methods import Bootstrap, Projection, Subsample
from ._sensitivity import breakdown, sensitivity

__all__ = [
    "Bootstrap",
    "ConfidenceInterval",
    "Projection",
    "Subsample",
    "breakdown",
    "conf_int",
    "sensitivity",
]
