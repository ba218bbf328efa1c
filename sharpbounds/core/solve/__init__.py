"""From a problem to its ends."""

from ._closest import Closest, closest, closest_to, stand_in_target
from ._engine import Engine
from ._linear import Linear, LinearPrograms, NotLinear
from ._linearise import linearised
from ._refutation import refutation, unmeetable
from ._router import Router, translated
from ._sampling import DRAWS, Sampling, sample_numbers

__all__ = [
    "DRAWS",
    "Closest",
    "Engine",
    "Linear",
    "LinearPrograms",
    "NotLinear",
    "Router",
    "Sampling",
    "closest",
    "closest_to",
    "linearised",
    "refutation",
    "sample_numbers",
    "stand_in_target",
    "translated",
    "unmeetable",
]
