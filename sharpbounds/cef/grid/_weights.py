"""Where a function of x, such as a target's weight, needs knots."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._base import Floats, InputError
from ..data import Distribution

# Prime, so that no round period hides between the probes.
_PROBES = 10_007
_MOST_JUMPS, _MOST_TURNS = 2_000, 1_000


def probes_of(distribution: Distribution) -> Floats:
    """Points that share x evenly, and some more in each tail."""
    if distribution.scipy is None:
        return np.asarray(distribution.beyond(-1, (np.arange(_PROBES) + 0.5) / _PROBES))
    # Quantiles can be slow to compute, so most probes lie evenly between a few of them.
    levels = np.append(np.geomspace(1e-9, 0.01, 15, endpoint=False), np.arange(1, 51) / 100)
    marks = np.union1d(distribution.beyond(-1, levels), distribution.beyond(1, levels[:-1]))
    marks = marks[np.isfinite(marks)]
    return np.asarray(
        np.interp(np.linspace(0, len(marks) - 1, _PROBES), np.arange(len(marks)), marks)
    )


def jumps_of(probes: Floats, function: Callable[[Floats], Floats]) -> Floats:
    """Where the function jumps. A pulse that lies between two probes escapes the search."""
    values = function(probes)
    moves = np.abs(np.diff(values))
    beside = np.minimum(np.append(np.inf, moves[:-1]), np.append(moves[1:], np.inf))
    suspects = np.flatnonzero(moves > 3 * beside + 1e-9 * np.abs(values[1:]))[:_MOST_JUMPS]
    if not len(suspects):
        return np.empty(0)
    left, right = probes[suspects], probes[suspects + 1]
    before, after = values[suspects], values[suspects + 1]
    for _ in range(45):
        middle = (left + right) / 2
        value = function(middle)
        is_past = np.abs(value - before) > np.abs(after - value)
        right, after = np.where(is_past, [middle, value], [right, after])
        left, before = np.where(is_past, [left, before], [middle, value])
    result: Floats = right[np.abs(after - before) > moves[suspects] / 2]
    return result


def turns_of(probes: Floats, weight: Callable[[Floats], Floats]) -> Floats:
    """Where the weight stops rising and starts to fall, or the reverse."""
    values = weight(probes)
    moves = np.diff(values)
    moving = np.flatnonzero(np.abs(moves) > 1e-12 * np.abs(values[1:]))
    turns = moving[1:][np.diff(np.sign(moves[moving])) != 0]
    if len(turns) > _MOST_TURNS:
        raise InputError(
            f"weight_function varies too quickly for a grid: it turns {len(turns):,} times.",
            "Smooth it.",
        )
    left, right = probes[turns - 1], probes[turns + 1]
    for _ in range(4 * bool(len(turns))):
        points = np.linspace(left, right, 17)
        best = (weight(points) * np.sign(moves[turns])).argmin(axis=0)
        left, right = (points[np.clip(best + k, 0, 16), np.arange(len(turns))] for k in (-1, 1))
    return np.asarray((left + right) / 2)


def limit_at(
    weight: Callable[[Floats], Floats], end: float, inner: float, span: float
) -> float | None:
    """A point near an `end` of x at which the weight has settled, or None if it drifts on."""
    steps, side = np.array([1e3, 1e6, 1e9]), np.sign(end - inner)
    points = inner + side * span * steps if np.isinf(end) else end - (end - inner) / steps
    try:
        with np.errstate(all="ignore"):
            near, far, farthest = weight(points)
    except (ArithmeticError, ValueError):
        return None
    settles = abs(farthest - far) <= 0.25 * abs(far - near) + 1e-9 * abs(far)
    return float(points[-1]) if settles else None
