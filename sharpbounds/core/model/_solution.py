"""The ends that a route found."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..._base import Floats
from ._problem import Options

# Valid and attained ends that are this close count as one.
SHARP_GAP = 1e-4


@dataclass(frozen=True, eq=False)
class Solution:
    """The ends of every entry, with the lower in row 0 and the upper in row 1.

    Attributes:
        valid: Ends that no feasible point passes. NaN where an entry is undefined.
        attained: Ends that feasible points reach. NaN where none is known.
        shape: That of the target's expression, for a target with no labels of its own.
        fitted: The statistics of the best fit, where the data cannot be met.
        points: Feasible points, by (row, entry), that would be slow to find again.
        tolerance: How close the two pairs must be to count as sharp: a number, or one an entry.
        closest: The data that were bounded in place of refuted ones, under `if_refuted="fit"`.
        pvalue: That of the misfit, where the data say how they vary. Otherwise NaN.
        programs: By (row, entry), the options under which one program of a search attains it.
    """

    valid: Floats
    attained: Floats
    method: str
    shape: tuple[int, ...] = ()
    misfit: float = 0.0
    fitted: Floats | None = None
    notes: tuple[str, ...] = ()
    points: Mapping[tuple[int, int], Floats] = field(default_factory=dict)
    tolerance: Floats | float = SHARP_GAP
    closest: Any = None
    pvalue: float = math.nan
    programs: Mapping[tuple[int, int], Options] = field(default_factory=dict)
