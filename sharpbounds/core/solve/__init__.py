"""From a problem to its ends."""

from ._linear import Linear, LinearPrograms, NotLinear
from ._refutation import refutation
from ._router import Router

__all__ = ["Linear", "LinearPrograms", "NotLinear", "Router", "refutation"]
