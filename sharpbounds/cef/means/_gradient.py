"""The gradient of a monotone function of uniform x, without a grid. Draws use this.

The lowest gradient is flat within bins. The highest has one step in each bin, from u below its
mean to v above, which adds w² u v / (2 (u + v)) to the covariance for a bin of width w. Since
u v / (u + v) is the least of s² u + (1 − s)² v over s, the dual is a small least-distance
problem: minimise Σ gap[j] z[j]² / 2 subject to z[k] + z[k + 1] ≥ w[k].
"""

from __future__ import annotations

import numpy as np

from ...extend import Problem, Solution
from .._targets import Gradient
from ._closed_forms import Monotone


def monotone_gradient(problem: Problem) -> Solution | None:
    from scipy.optimize import nnls

    bins = problem.data
    monotone = Monotone.of(problem) if type(problem.target) is Gradient else None
    if monotone is None or bins.distribution is not None or len(bins.means) < 2:
        return None
    widths, gaps = bins.shares, np.diff(monotone.levels)
    flat = (widths * (widths.cumsum() - widths / 2 - 0.5)) @ monotone.levels[1:-1]
    # A bin tied with a neighbour cannot step, and an infinite gap forces its z to zero.
    free = (gaps[:-1] > 0) & (gaps[1:] > 0)
    sides = np.flatnonzero(np.isfinite(gaps) & (gaps > 0))
    extra = 0.0
    if free.any():
        if not len(sides):
            return None
        unit = float(np.median(gaps[sides]))
        touches = np.isin(sides - np.flatnonzero(free)[:, None], (0, 1))
        rows, needed = touches / np.sqrt(gaps[sides] / unit), widths[free]
        system = np.vstack([rows.T, needed])
        multipliers = nnls(system, np.eye(len(system))[-1])[0]
        direction, reach = rows.T @ multipliers, needed @ multipliers
        if not direction.any():
            return None
        # Any multipliers bound the minimum from below, and any feasible point from above.
        point = direction * reach / (direction @ direction)
        if (rows @ point < needed * (1 - 1e-9)).any():
            return None
        extra = unit * float(point @ point) / 2
    span = bins.edges[-1] - bins.edges[0]
    return monotone.solution(np.array([[flat], [flat + extra]]) * 12 / span)
