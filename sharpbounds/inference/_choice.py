"""Which method to trust for a problem. The coverage study in the manual is the evidence."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .._base import phrase
from ..cef import Concave, Convex, Curvature
from ..core import Bounds, Restriction, listed
from ..transition import LevelSet, MonotoneIV
from ._methods import Bootstrap, Method, Projection

# Under these an end is the tightest of many noisy limits, and resampling understates its bias.
_KINKED = (LevelSet, MonotoneIV, Curvature, Convex, Concave)


def default_method(parts: Sequence[Bounds]) -> Method:
    return Projection() if _kinked(parts) and _can_project(parts) else Bootstrap()


def resampling_caution(parts: Sequence[Bounds]) -> tuple[str, ...]:
    """What to tell a reader of an interval from draws."""
    kinked = _kinked(parts)
    if not kinked:
        return ()
    safer = f" {phrase('Projection()')} does not." if _can_project(parts) else ""
    return (f"Resampling can cover too rarely under {listed(kinked)}.{safer}",)


def _kinked(parts: Sequence[Bounds]) -> list[Restriction]:
    found = {
        repr(item): item
        for part in parts
        for item in part.restrictions
        if isinstance(item, _KINKED) and not (isinstance(item, Curvature) and item.c == math.inf)
    }
    return list(found.values())


def _can_project(parts: Sequence[Bounds]) -> bool:
    return all(part.method != "published" for part in parts)
