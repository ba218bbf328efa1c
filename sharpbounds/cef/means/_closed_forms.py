"""Propositions 1–4 of Asher, Novosad and Rafkin (2019), for a monotone function in a range."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..._base import Floats, Ints
from ...extend import Problem, Solution
from .._restrictions import Curvature, Decreasing, Increasing, Range
from .._targets import At, Envelope, Gradient, Mean
from ..data import Bins
from ..grid import Limits


@dataclass(frozen=True, eq=False)
class Monotone:
    """Bins turned to increase, after stage one. `levels` are the means, between the two limits."""

    bins: Bins
    sign: int
    levels: Floats

    @classmethod
    def of(cls, problem: Problem) -> Monotone | None:
        bins, said = problem.data, Limits.of(problem)
        plain = problem.only(At, Envelope, Mean, Gradient, Range, Increasing, Decreasing, Curvature)
        sign, (low, high) = said.direction, said.values
        if not plain or not sign or not said.allows_steps or np.isnan(bins.means).any():
            return None
        if low > high:
            return None
        low, high = (low, high) if sign > 0 else (-high, -low)
        fitted = sign * monotone_fit(bins, sign)
        levels = [min(max(mean, low), high) for mean in fitted.tolist()]
        return cls(bins, sign, np.array([low, *levels, high], dtype=float))

    def solution(self, ends: Floats, notes: tuple[str, ...] = ()) -> Solution:
        fitted = self.sign * self.levels[1:-1]
        errors = fitted - self.bins.means
        ends = (ends if self.sign > 0 else -ends[::-1]) + 0.0
        if not np.count_nonzero(errors) or np.abs(errors).max() <= 1e-12 * np.abs(fitted).max():
            return Solution(ends, ends, "closed_form", notes=notes)
        return Solution(
            ends, ends, "closed_form", (), float(self.bins.shares @ errors**2), fitted, notes
        )

    def at(self, points: Floats) -> Floats:
        """Propositions 1 and 2. At an edge, each end comes from the bin on its own side."""
        return np.array([self._least(points), self._most(points)])

    def mean(self, a: float, b: float) -> Floats:
        """Propositions 3 and 4."""
        edges, of_x, means = self.bins.edges, self.bins.x_distribution, self.levels[1:-1].tolist()
        first, last = edges.searchsorted(a, "right") - 1, edges.searchsorted(b) - 1
        least, most = self._least(np.float64(b)), self._most(np.float64(a))
        masses = of_x.masses(np.concatenate([[a], edges[first + 1 : last + 1], [b]]))
        # The lowest mean is flat in every bin but the last, and the highest in all but the first.
        ends = np.array([[*means[first:last], least], [most, *means[first + 1 : last + 1]]])
        result: Floats = np.where(masses > 0, ends, 0) @ masses / masses.sum()
        return result[:, None]

    def _least(self, points: Any) -> Floats:
        """Flat up to the point, and as high as allowed after it."""
        k = np.maximum(self.bins.edges.searchsorted(points, "left") - 1, 0)
        floor, ceiling = self.levels[k], self.levels[k + 2]
        result: Floats = np.maximum(floor, self._balance(points, k, ceiling, -1))
        return result

    def _most(self, points: Any) -> Floats:
        k = np.minimum(self.bins.edges.searchsorted(points, "right"), len(self.bins.means)) - 1
        floor, ceiling = self.levels[k], self.levels[k + 2]
        result: Floats = np.minimum(ceiling, self._balance(points, k, floor, 1))
        return result

    def _balance(self, points: Floats, k: Ints, limit: Floats, side: int) -> Floats:
        """The level on one `side` of a point that keeps the mean, with the rest at `limit`."""
        of_x, mean = self.bins.x_distribution, self.levels[k + 1]
        left, right = self.bins.edges[k], self.bins.edges[k + 1]
        far, near = (of_x.mass(left, points), of_x.mass(points, right))[::side]
        # Told by position, since a probability can be too small for a float.
        low, high = of_x.support
        is_whole = (
            points <= np.maximum(left, low) if side > 0 else points >= np.minimum(right, high)
        )
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            level = mean + np.where(mean == limit, 0, (mean - limit) * far / near)
        is_free = self.bins._is_unknown | np.isnan(level) | (near <= 0)
        return np.where(is_whole, mean, np.where(is_free, side * np.inf, level))


def monotone_fit(bins: Bins, sign: int) -> Floats:
    """Stage one under monotonicity alone, for the bins that have a mean."""
    seen = ~np.isnan(bins.means)
    means: Floats = bins.means[seen]
    if all(sign * (after - before) >= 0 for before, after in pairwise(means.tolist())):
        return means
    from scipy.optimize import isotonic_regression

    return isotonic_regression(means, weights=bins.shares[seen], increasing=sign > 0).x


def closed_form(problem: Problem) -> Solution | None:
    target = problem.target
    monotone = Monotone.of(problem) if type(target) in (At, Envelope, Mean) else None
    if monotone is None:
        return None
    of_x = problem.data.x_distribution
    if isinstance(target, Mean):
        given = np.array([target.a, target.b])
        ends = monotone.mean(*of_x.checked_interval(target, *given))
    else:
        assert isinstance(target, At | Envelope)
        given = np.array([target.x]) if isinstance(target, At) else target._points(problem.data)
        ends = monotone.at(of_x.checked_points(target, given))
    return monotone.solution(ends, of_x.rounding_note(given))
