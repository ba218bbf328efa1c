"""A target's weight function, and what it needs of a grid."""

from __future__ import annotations

import numpy as np

from ..._base import Floats, InputError, keyword
from ..data import Distribution
from . import _knots as grids
from ._basis import Weight

# Prime, so that no round period hides between the probes.
_PROBES = 10_007
_MOST_JUMPS, _MOST_CELLS = 2_000, 6_400


def slope_weight(law: Distribution) -> Weight:
    """The weight on Y that gives the slope of its best linear fit."""
    mean, variance = law.moments()
    return lambda x: (x - mean) / variance


def jumps_of(law: Distribution, weight: Weight) -> Floats:
    """Where the weight jumps. A pulse that holds under 0.01% of x can escape the search."""
    probes = law.within(law.low, law.high, (np.arange(_PROBES) + 0.5) / _PROBES)
    values = weight(probes)
    moves = np.abs(np.diff(values))
    beside = np.minimum(np.append(np.inf, moves[:-1]), np.append(moves[1:], np.inf))
    suspects = np.flatnonzero(moves > 3 * beside + 1e-9 * np.abs(values).max())[:_MOST_JUMPS]
    if not len(suspects):
        return np.empty(0)
    left, right = probes[suspects], probes[suspects + 1]
    before, after = values[suspects], values[suspects + 1]
    for _ in range(32):
        middle = (left + right) / 2
        value = weight(middle)
        is_past = np.abs(value - before) > np.abs(after - value)
        right, after = np.where(is_past, [middle, value], [right, after])
        left, before = np.where(is_past, [left, before], [middle, value])
    result: Floats = right[np.abs(after - before) > moves[suspects] / 2]
    return result


def roughness(law: Distribution, knots: Floats, weight: Weight) -> Floats:
    """On each cell, ∫ |weight − its mean there| dF: what a step function cannot see of it."""
    shares = (np.arange(31) + 0.5) / 31
    values = weight(law.within(knots[:-1, None], knots[1:, None], shares))
    spread = np.abs(values - values.mean(axis=1, keepdims=True)).mean(axis=1)
    # The midpoint rule falls a little short at the corner of an absolute value.
    result: Floats = 1.01 * spread * law.masses(knots)
    return result


def cells_to_follow(law: Distribution, cuts: Floats, weight: Weight, cells: int) -> int:
    """`cells`, doubled until steps follow the weight well enough for refinement to finish."""
    size = np.abs(weight(law.within(law.low, law.high, (np.arange(_PROBES) + 0.5) / _PROBES)))
    while cells <= _MOST_CELLS:
        knots = grids.steps(law, cuts, np.empty(0), cells).knots
        if roughness(law, knots, weight).sum() <= 0.1 * size.mean():
            return cells
        cells *= 2
    raise InputError(
        f"weight_function varies too quickly for a grid of {_MOST_CELLS:,} cells to follow.",
        f"Smooth it, or pass a higher {keyword('grid')}.",
    )
