"""What every model of a conditional expectation offers to restrictions and targets."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from ..._base import Floats, InputError, check
from ...extend import EitherSide, Problem, Region
from ...extend import Model as BaseModel
from ..data import Distribution
from ._basis import Basis, Weight
from ._weights import slope_weight


class Curve(BaseModel):
    """The unknown function Y(x) = E(y | x), on a grid."""

    def __init__(self, problem: Problem, region: Region | None, basis: Basis) -> None:
        super().__init__(problem, region)
        self._basis = basis
        self._slack: float | None = None
        # What users' code has asked about, so that a second model can put it on the grid.
        self._cuts_used: list[float] = []
        self._points_used: list[float] = []

    @property
    def values(self) -> Any:
        """Y at each point of `grid`, as a cvxpy vector."""
        return self.variable(("values",), (len(self._basis.grid),))

    @property
    def grid(self) -> Floats:
        """Where each value stands. It is uneven, and repeats a point where Y may jump."""
        return self._basis.grid.copy()

    @property
    def weights(self) -> Floats:
        """The probability that each value carries: `weights @ values` is the overall mean."""
        return self._mean_row(self._basis.law.low, self._basis.law.high)

    def at(self, x: Any) -> Any:
        """Y at a point, or at each of a list of points."""
        points = check.array("x", x)
        inside("model.at", points, self._basis.law)
        self._points_used += points.ravel().tolist()
        found = self._basis.at(points.ravel()) @ self.values
        return found if points.ndim else found[0]

    def mean(self, a: float, b: float) -> Any:
        """The mean of Y over a ≤ x ≤ b."""
        return self._mean_row(a, b) @ self.values

    def gradient(self) -> Any:
        """The slope of the best linear fit to Y."""
        return self._gradient_row() @ self.values

    def _mean_row(self, a: float, b: float) -> Floats:
        self._need_distribution()
        cuts = check.increasing("The interval", [a, b], finite=False)
        inside("The interval", cuts, self._basis.law)
        need_mass(a, b, self._basis.law)
        self._cuts_used += cuts.tolist()
        row: Floats = self._basis.means(cuts)[0]
        return row

    def _gradient_row(self) -> Floats:
        self._need_distribution()
        row = self._weighted_row(slope_weight(self._basis.law))
        # A constant has no slope, exactly.
        result: Floats = row - row.sum() * self.weights
        return result

    def _weighted_row(self, weight: Weight) -> Floats:
        self._need_distribution()
        whole = np.array([self._basis.law.low, self._basis.law.high])
        row: Floats = self._basis.integrals(whole, weight)[0]
        return row

    def _at_target(self, points: Floats) -> Any:
        left, right = (self._basis.at(points, side) for side in ("left", "right"))
        if (left != right).nnz:
            return EitherSide(left @ self.values, right @ self.values)
        return self._functional(right)

    def _functional(self, rows: Any) -> Any:
        """A target that is linear in Y."""
        return sparse.csr_array(rows) @ self.values

    def _supports(self) -> tuple[Floats, Floats]:
        """The stretch of x that each value averages over, where restrictions must allow for it."""
        return self._basis.grid, self._basis.grid

    @abstractmethod
    def _need_distribution(self) -> None:
        """Refuse an average if the distribution of x is unknown."""


def inside(what: str, points: Any, law: Distribution) -> None:
    values = np.ravel(points)
    outside = values[(values < law.low) | (values > law.high)]
    if len(outside):
        raise InputError(
            f"{what} uses x = {outside[0]:g}, outside the bins, which run from {law.low:g} to "
            f"{law.high:g}.",
            "Pass a point in that range.",
        )


def need_mass(a: float, b: float, law: Distribution) -> None:
    if not law.mass(np.float64(a), np.float64(b)) > 0:
        raise InputError(
            f"The distribution gives no probability to {a:g} ≤ x ≤ {b:g}.", "Widen it."
        )
