"""Propositions 1–4 of Asher, Novosad and Rafkin (2019), for a monotone function in a range."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._base import Floats, Ints
from ...extend import Problem, Solution
from .._restrictions import Curvature, Decreasing, Increasing, Range, direction, outcome_range
from .._targets import At, Envelope, Gradient, Mean
from ..data import Bins


@dataclass(frozen=True, eq=False)
class Monotone:
    """Bins turned to increase, after stage one. `levels` are the means, between the two limits."""

    bins: Bins
    sign: int
    levels: Floats

    @classmethod
    def of(cls, problem: Problem) -> Monotone | None:
        bins, sign = problem.data, direction(problem)
        plain = problem.only(At, Envelope, Mean, Gradient, Range, Increasing, Decreasing, Curvature)
        if not plain or not sign or np.isnan(bins.means).any():
            return None
        if any(getattr(item, "_needs_slopes", False) for item in problem.restrictions):
            return None
        low, high = outcome_range(problem)
        if low > high:
            return None
        low, high = (low, high) if sign > 0 else (-high, -low)
        fitted = sign * monotone_fit(bins, sign)
        return cls(
            bins, sign, np.concatenate([[low], np.minimum(np.maximum(fitted, low), high), [high]])
        )

    def solution(self, ends: Floats) -> Solution:
        fitted = self.sign * self.levels[1:-1]
        errors = fitted - self.bins.means
        ends = (ends if self.sign > 0 else -ends[::-1]) + 0.0
        if np.abs(errors).max() <= 1e-12 * np.abs(fitted).max():
            return Solution(ends, ends, "closed_form")
        return Solution(ends, ends, "closed_form", (), float(self.bins.shares @ errors**2), fitted)

    def at(self, points: Floats) -> Floats:
        """Propositions 1 and 2. At an edge, each end comes from the bin on its own side."""
        return np.array([self._least(points), self._most(points)])

    def mean(self, a: float, b: float) -> Floats:
        """Propositions 3 and 4."""
        edges, law, means = self.bins.edges, self.bins.x_distribution, self.levels[1:-1]
        first, last = edges.searchsorted(a, "right") - 1, edges.searchsorted(b) - 1
        least, most = self._least(np.array([b]))[0], self._most(np.array([a]))[0]
        masses = law.masses(np.concatenate([[a], edges[first + 1 : last + 1], [b]]))
        # The lowest mean is flat in every bin but the last, and the highest in all but the first.
        lower, upper = (
            np.append(means[first:last], least),
            np.append(most, means[first + 1 : last + 1]),
        )
        used = masses > 0
        return np.array([[masses[used] @ end[used] / masses.sum()] for end in (lower, upper)])

    def _least(self, points: Floats) -> Floats:
        """Flat up to the point, and as high as allowed after it."""
        k = np.maximum(self.bins.edges.searchsorted(points, "left") - 1, 0)
        before, after = self._masses(points, k)
        floor, ceiling = self.levels[k], self.levels[k + 2]
        result: Floats = np.maximum(floor, self._balance(k, ceiling, after, before, -1))
        return result

    def _most(self, points: Floats) -> Floats:
        k = np.minimum(self.bins.edges.searchsorted(points, "right"), len(self.bins.means)) - 1
        before, after = self._masses(points, k)
        floor, ceiling = self.levels[k], self.levels[k + 2]
        result: Floats = np.minimum(ceiling, self._balance(k, floor, before, after, 1))
        return result

    def _masses(self, points: Floats, k: Ints) -> tuple[Floats, Floats]:
        left, right, law = self.bins.edges[k], self.bins.edges[k + 1], self.bins.x_distribution
        return law.mass(left, points), law.mass(points, right)

    def _balance(self, k: Ints, limit: Floats, far: Floats, near: Floats, side: int) -> Floats:
        """The level on the `near` part of a bin that keeps its mean, with the rest at `limit`."""
        mean = self.levels[k + 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            level = mean if self.bins._is_unknown else mean + (mean - limit) * far / near
        free = self.bins._is_unknown | (near <= 0)
        return np.where(far <= 0, mean, np.where(free, side * np.inf, level))


def monotone_fit(bins: Bins, sign: int) -> Floats:
    """Stage one under monotonicity alone, for the bins that have a mean."""
    seen = ~np.isnan(bins.means)
    means: Floats = bins.means[seen]
    if (sign * np.diff(means) >= 0).all():
        return means
    from scipy.optimize import isotonic_regression

    return isotonic_regression(means, weights=bins.shares[seen], increasing=sign > 0).x


def closed_form(problem: Problem) -> Solution | None:
    target = problem.target
    monotone = Monotone.of(problem) if type(target) in (At, Envelope, Mean) else None
    if monotone is None:
        return None
    if isinstance(target, Mean):
        return monotone.solution(monotone.mean(target.a, target.b))
    assert isinstance(target, At | Envelope)
    return monotone.solution(monotone.at(target._points(problem.data)))
