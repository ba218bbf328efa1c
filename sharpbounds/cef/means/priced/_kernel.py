"""The least that a functional can be, over every function on [0, 1] whose derivatives have limits.

A functional that is zero on every line is ∫ γ y″, for a kernel γ that two sums give. Limits on y″
then bound it with no grid at all. One that is zero on constants is −∫ γ′ y′, and likewise.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import comb

from ...._base import Floats

# A kernel changes sign in the middle of a cell where a spline turns, or else close to an end.
_PARTS = (0, 1 / 512, 1 / 64, 1 / 8, 1 / 2, 7 / 8, 63 / 64, 511 / 512, 1)
_NEGLIGIBLE = 1e-18


class Load(NamedTuple):
    """Part of a functional. The arrays broadcast to the axes (functional, place).

    Attributes:
        atoms: The weight on y at each place.
        densities: The weight on ∫ y from 0 to each place.
    """

    places: Any
    atoms: Any = 0.0
    densities: Any = 0.0

    @classmethod
    def of_means(cls, cuts: Floats, weights: Floats) -> Load:
        """Weights on the means of y between consecutive cuts."""
        return cls(cuts, densities=-np.diff(weights / np.diff(cuts), prepend=0, append=0))


def kernels(
    knots: Floats,
    loads: Sequence[Load],
    tilts: Floats,
    slopes: tuple[Floats, Floats] | None,
    limits: tuple[float, float],
) -> tuple[Floats, Floats]:
    """Axes (functional, cell): the least of ∫ kernel × derivative, and the kernel's own integral.

    A functional is its `loads`, plus its tilt times ∫ (x − ½) y, less two sets of weights on the
    `slopes` at the knots: where those are at a limit, and where they are known. With such weights
    the `limits` are on y″, and otherwise on y′.
    """
    count, loads = len(tilts), [Load(knots), *loads]
    places, atoms, densities = (
        np.hstack([np.broadcast_to(load[k], (count, np.shape(load.places)[-1])) for load in loads])
        for k in range(3)
    )
    order = places.argsort(axis=1, kind="stable")
    is_knot, first = order < len(knots), np.arange(count)[:, None]
    x, atoms, densities = (a.take(order + first * a.shape[1]) for a in (places, atoms, densities))
    cells = (
        np.minimum(is_knot[:, :-1].cumsum(axis=1), len(knots) - 1) - 1 + first * (len(knots) - 1)
    )

    # On each piece γ is a mean of these coefficients, with weights that are never negative.
    widths, tilts = np.diff(x), tilts[:, None]
    masses = widths * _beyond(densities[:, 1:])
    if tilts.any():
        masses += tilts * widths * (x[:, 1:] - widths / 2 - 0.5)
    falls = widths * _beyond(atoms[:, 1:] + masses)
    drops = falls - masses * widths / 2 + (tilts * widths**3 / 12 if tilts.any() else 0)
    kernel = _beyond(np.hstack([drops, np.zeros((count, 1))]))
    left, right = kernel[:, :-1], kernel[:, 1:]
    if tilts.any():
        parts = np.array([left, left - falls / 3, right + (falls - masses * widths) / 3, right])
    else:
        parts = np.array([left, left - falls / 2, right])
    if slopes is None:
        own, parts = left - right, -np.diff(parts, axis=0)
    else:
        limited, known = map(_beyond, slopes)
        parts -= known[:, 1:].take(cells)
        own = (parts.mean(axis=0) - limited[:, 1:].take(cells)) * widths
        at_knots = kernel[is_knot].reshape(count, -1) - known
        parts -= _spread_steps(parts, at_knots, limited, limited - slopes[0], cells)
        parts *= widths / len(parts)

    (low, high), parts = limits, parts.reshape(len(parts), -1)
    size, total = np.abs(parts).sum(axis=0), parts.sum(axis=0)
    # Where the sign changes, the coefficients of shorter stretches follow the kernel more closely.
    turning = np.flatnonzero(size - np.abs(total) > _NEGLIGIBLE / (high - low or 1))
    size[turning] = np.abs(_subdivision(len(parts)) @ parts[:, turning]).sum(axis=0)
    least = (high + low) / 2 * total - (high - low) / 2 * size
    sums: Any = [np.bincount(cells.ravel(), part.ravel()) for part in (least, own)]
    return sums[0].reshape(count, -1), sums[1].reshape(count, -1)


def _spread_steps(
    parts: Floats, at_knots: Floats, before: Floats, after: Floats, cells: Any
) -> Floats:
    """What the weights on slopes at a limit take from the kernel, given that `before` each knot.

    Each is a step at its knot. But the limit holds between the knots too, so the step may spread
    into the cells beside it, which keeps γ at zero there instead of sawing about it.
    """
    levels = np.clip(at_knots, np.minimum(before, after), np.maximum(before, after))
    start, rise = levels[:, :-1].take(cells), np.diff(levels).take(cells)
    shares = (parts - start) / np.where(rise == 0, np.inf, rise)
    np.clip(shares, 0, 1, out=shares)
    # The share that has been taken only grows, and starts afresh in each cell.
    within = cells - cells[:, :1]
    reached = np.maximum.accumulate(shares.max(axis=0) + within, axis=1)
    np.maximum(shares[0, :, 1:], reached[:, :-1] - within[:, 1:], out=shares[0, :, 1:])
    for k in range(1, len(shares)):
        np.maximum(shares[k], shares[k - 1], out=shares[k])
    return np.asarray(start + rise * shares)


@cache
def _subdivision(count: int) -> Floats:
    """From a piece's `count` coefficients to those of its parts, each times its share."""
    nodes, powers = np.linspace(0, 1, count)[:, None], np.arange(count)

    def basis(x: Floats) -> Floats:
        return np.asarray(comb(count - 1, powers) * x**powers * (1 - x) ** powers[::-1])

    parts = [(b - a) * basis(a + (b - a) * nodes) for a, b in pairwise(_PARTS)]
    return np.reshape(np.linalg.solve(basis(nodes), parts), (-1, count)).astype(float)


def _beyond(steps: Floats) -> Floats:
    return steps[:, ::-1].cumsum(axis=1)[:, ::-1]
