"""Linear programs in exact arithmetic."""

from .cone import Budget, Cone, TooLarge
from .duality import proved_ends
from .projection import project
from .reading import ROUNDING, Integers, independent, meant, whole_rows

__all__ = [
    "ROUNDING",
    "Budget",
    "Cone",
    "Integers",
    "TooLarge",
    "independent",
    "meant",
    "project",
    "proved_ends",
    "whole_rows",
]
