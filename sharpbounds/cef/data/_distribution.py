"""The distribution of x, and integrals against it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import Floats, InputError, Ints, keyword

# Lobatto nodes, with the ends moved just inside: they see a jump near an end, and stay finite.
_NODES = np.array([1e-6, 0.0848880519, 0.2655756033, 0.5, 0.7344243967, 0.9151119481, 1 - 1e-6])
_WEIGHTS = np.linalg.solve(np.vander(_NODES, increasing=True).T, 1 / np.arange(1, 8))
_DEPTH, _MOST_PIECES = 60, 200_000


@dataclass(frozen=True)
class Distribution:
    """A SciPy distribution, or the uniform, cut to [low, high]."""

    low: float
    high: float
    distribution: Any = None

    @classmethod
    def checked(cls, edges: Floats, distribution: Any) -> Distribution:
        law = cls(float(edges[0]), float(edges[-1]), distribution)
        if distribution is None:
            if np.isinf(edges).any():
                raise InputError(
                    keyword("edges", edges) + " is infinite, so x cannot be uniform.",
                    "Pass a SciPy distribution, or finite edges.",
                )
            return law
        try:
            discrete = hasattr(getattr(distribution, "dist", None), "pmf")
            masses = None if discrete else law.masses(edges)
        except (AttributeError, TypeError):
            masses = None
        if masses is None:
            raise InputError(
                keyword("distribution", distribution) + " is not a continuous distribution.",
                "Pass one such as scipy.stats.lognorm(0.8), None for uniform, or 'unknown'.",
            )
        if not (masses > 0).all():
            k = int(np.argmin(masses > 0))
            raise InputError(
                f"distribution gives no probability to the bin from {edges[k]:g} to "
                f"{edges[k + 1]:g}.",
                "Check its location and scale.",
            )
        return law

    def mass(self, left: Any, right: Any) -> Any:
        """The probability of each interval."""
        if self.distribution is None:
            return (right - left) / (self.high - self.low)
        with np.errstate(invalid="ignore", divide="ignore"):
            return self._raw_mass(left, right) / self._raw_mass(self.low, self.high)

    def mass_outside(self) -> float:
        """The share of the distribution that the cut leaves out."""
        return 0.0 if self.distribution is None else 1 - float(self._raw_mass(self.low, self.high))

    def masses(self, cuts: Floats) -> Floats:
        result: Floats = self.mass(cuts[:-1], cuts[1:])
        return result

    def within(self, left: Any, right: Any, share: Any) -> Any:
        """The point with `share` of each interval's probability below it."""
        if self.distribution is None:
            return left + share * (right - left)
        below, mass = self.distribution.cdf(left), self._raw_mass(left, right)
        level = below + share * mass
        from_below = self._method("ppf", "icdf")(level)
        above = self._method("sf", "ccdf")(right) + (1 - share) * mass
        from_above = self._method("isf", "iccdf")(above)
        return np.clip(np.where(level < 0.5, from_below, from_above), left, right)

    def integrals(self, cuts: Floats, function: Callable[[Floats, Ints], Floats]) -> Floats:
        """∫ function(x, cell) dF over each cell between `cuts`, by adaptive quadrature."""
        masses, totals = self.masses(cuts), np.zeros(len(cuts) - 1)
        cell = np.flatnonzero(masses > 0)
        left, right = cuts[cell], cuts[cell + 1]

        def rule(left: Floats, right: Floats, cell: Ints) -> Floats:
            points = self.within(left[:, None], right[:, None], _NODES)
            values = function(points, cell[:, None])
            result: Floats = (values @ _WEIGHTS) * self.mass(left, right)
            return result

        coarse, tolerance = rule(left, right, cell), None
        for depth in range(_DEPTH):
            middle = self.within(left, right, 0.5)
            first, second = rule(left, middle, cell), rule(middle, right, cell)
            tolerance = tolerance or 1e-13 * float(np.abs(first).sum() + np.abs(second).sum())
            rough = np.abs(first + second - coarse) > tolerance
            rough &= depth < _DEPTH - 1 and len(cell) < _MOST_PIECES
            totals += np.bincount(cell[~rough], (first + second)[~rough], len(totals))
            if not rough.any():
                break
            left, right = (
                np.append(left[rough], middle[rough]),
                np.append(middle[rough], right[rough]),
            )
            cell, coarse = np.tile(cell[rough], 2), np.append(first[rough], second[rough])
        return totals

    def moments(self) -> tuple[float, float]:
        """The mean and the variance."""
        if self.distribution is None:
            return (self.low + self.high) / 2, (self.high - self.low) ** 2 / 12
        variance = float(self._method("var", "variance")())
        if self._raw_mass(self.low, self.high) == 1 and np.isfinite(variance):
            return float(self.distribution.mean()), variance
        if not np.isfinite(variance) and np.isinf([self.low, self.high]).any():
            raise InputError("The distribution has no finite variance, so a gradient is undefined.")
        cuts = np.array([self.low, self.high])
        mean = float(self.integrals(cuts, lambda x, _: x)[0])
        return mean, float(self.integrals(cuts, lambda x, _: (x - mean) ** 2)[0])

    def _raw_mass(self, left: Any, right: Any) -> Any:
        """Taken from the nearer tail, where the difference loses no digits."""
        cdf, survival = self.distribution.cdf, self._method("sf", "ccdf")
        below = cdf(left)
        return np.where(below < 0.5, cdf(right) - below, survival(left) - survival(right))

    def _method(self, classic: str, modern: str) -> Any:
        return getattr(self.distribution, classic, None) or getattr(self.distribution, modern)


def evaluated(
    argument: str, function: Callable[[Any], Any], points: Floats, *, finite: bool = True
) -> Floats:
    """A user's function at each point, whether or not it takes arrays."""
    flat = points.ravel()
    try:
        values = np.broadcast_to(np.asarray(function(flat.copy()), dtype=float), flat.shape)
    except (TypeError, ValueError):
        values = np.array([_as_number(function(x)) for x in flat.tolist()])
    bad = ~np.isfinite(values) if finite else np.isnan(values)
    if bad.any():
        raise InputError(
            f"{argument} gives no {'finite ' if finite else ''}number at x = "
            f"{flat[bad.argmax()]:g}.",
            "Return one for every x.",
        )
    return values.reshape(points.shape)


def _as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan
