"""What every model of a conditional expectation offers to restrictions and targets."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import Floats, InputError, Note, check, keyword, phrase
from ...extend import Affine, EitherSide, Model, Problem, Program, Region, Restriction
from ..data import Distribution, evaluated
from ._basis import Basis
from ._limits import Limiting, Limits

VALUES, SLOPES, BENDS = ("values",), ("slopes",), ("second differences",)
GRID_NOTE = Note(
    "A restriction or target reads the function on a grid. The ends hold for every function whose "
    "local averages, and values at single points, meet it as written.",
    essential=True,
)


class Curve(Limiting, Model):
    """The unknown function Y(x) = E(y | x), on a grid.

    A model with no `basis` is a trial: it takes down what is asked of it, so that a grid can be
    built to suit.
    """

    def __init__(self, problem: Problem, region: Region | None, basis: Basis | None) -> None:
        super().__init__(problem, region)
        self._distribution: Distribution = problem.data.x_distribution
        self._is_trial, self._given_basis = basis is None, basis
        self._statistics_are_numbers = True
        # The points as they were asked for, and whether anything that depends on the grid was.
        self._points_given: list[float] = []
        self._cuts: list[float] = []
        self._reads_grid = False

    @cached_property
    def _basis(self) -> Basis:
        return self._given_basis or self._trial_basis()

    @abstractmethod
    def _trial_basis(self) -> Basis:
        """A grid for code that reads one during a trial."""

    @property
    def grid(self) -> Floats:
        """Where each value stands. It is uneven, and repeats a point where Y may jump."""
        self._reads_grid = True
        return self._basis.grid.copy()

    @property
    def values(self) -> Any:
        """Y at each point of `grid`, as a cvxpy vector. Most are averages over a short stretch."""
        return self.variable(VALUES, (len(self.grid),))

    @property
    def slopes(self) -> Any:
        """The slope from each of `values` to the next."""
        return self.variable(SLOPES, (len(self.grid) - 1,))

    @property
    def second_differences(self) -> Any:
        """The changes in `slopes`, scaled to be averages of Y″."""
        self._reads_grid = True
        return self.variable(BENDS, self._basis.bends.starts.shape)

    @property
    def weights(self) -> Floats:
        """The probability that each value carries: `weights @ values` is the overall mean."""
        self._need_distribution()
        self._reads_grid = True
        return self._basis.masses.copy()

    def at(self, x: Any) -> Any:
        """Y at a point, or at each of a list of points. At a jump, it is the value on the right."""
        points = self._points(x)
        return self.variable(("at", "right", *points.flat), (points.size,)[: points.ndim])

    def either_side(self, x: Any) -> Any:
        """The same, for a target: where Y may jump, its bounds cover both sides."""
        right, points = self.at(x), self._points(x).ravel()
        if self._is_trial or not np.isin(points, self._basis.inner_jumps).any():
            return right
        return EitherSide(self.variable(("at", "left", *points), right.shape), right)

    def mean(self, a: float, b: float) -> Any:
        """The mean of Y over a ≤ x ≤ b."""
        self._need_distribution()
        self._points_given += check.increasing("The interval", [a, b], finite=False).tolist()
        cuts = self._distribution.checked_interval("The interval", a, b).tolist()
        self._cuts += cuts
        return self.variable(("mean", *cuts), ())

    def gradient(self) -> Any:
        """The slope of the best linear fit to Y."""
        self._need_distribution()
        return self.variable(("gradient", SlopeWeight(*self._distribution.moments)), ())

    def weighted_mean(self, weight_function: Callable[[Any], Any]) -> Any:
        """E[w(x) Y(x)] for a `weight_function` w."""
        self._need_distribution()
        return self.variable(
            ("weighted", partial(evaluated, "weight_function", weight_function)), ()
        )

    def setting(self, restriction: Restriction, field: str) -> Any:
        return (Limiting if self._is_trial else Model).setting(self, restriction, field)

    def _points(self, x: Any) -> Floats:
        given = check.array("x", x)
        self._points_given += given.ravel().tolist()
        return self._distribution.checked_points("model.at", given)

    def _need_distribution(self) -> None:
        if isinstance(getattr(self.problem.data, "distribution", None), str):
            raise InputError(
                "An average over x needs the distribution of x, and "
                f"{keyword('distribution', 'unknown')}. {phrase('Bound At(x) or Envelope()')}, or "
                "state a distribution."
            )

    def _impose(self, limits: Limits) -> list[Any]:
        if self._is_trial:
            return super()._impose(limits)
        basis, constraints = self._basis, self._order() if limits.is_ordered else []
        for sign, value, slope in zip((-1, 1), limits.values, limits.slopes, strict=True):
            if _is_set(value):
                constraints += self._held(
                    VALUES, sign, value, np.zeros(len(basis.grid), dtype=bool)
                )
            if _is_set(slope):
                constraints += self._held(SLOPES, sign, slope, basis.slopes.is_sudden)
        for *pair, breaks in limits.curvatures:
            bends = basis.bends
            starts, stops = bends.starts[:, None], bends.stops[:, None]
            is_broken = ((starts < breaks) & (stops > breaks)) | (starts == stops) & (
                stops == breaks
            )
            for sign, limit in zip((-1, 1), pair, strict=True):
                holds = ~is_broken.any(axis=1)
                if callable(limit):
                    limit = sign * basis.ceiling(lambda x, f=limit, s=sign: s * f(x))  # type: ignore[misc]
                    holds &= np.isfinite(limit)
                    limit = limit[holds]
                if _is_set(limit):
                    constraints += self._held(BENDS, sign, limit, bends.is_sudden, holds)
        return constraints

    def _held(
        self, key: tuple[str], sign: int, limit: Any, is_sudden: NDArray[np.bool_], rows: Any = True
    ) -> list[Any]:
        """Some `rows` of a variable are at most (`sign` 1) or at least `limit`."""
        rows = np.broadcast_to(rows, is_sudden.shape)
        if not rows.any():
            return []
        held = self.variable(key, is_sudden.shape)
        held = held if rows.all() else held[np.flatnonzero(rows)]
        if is_sudden[rows].any():
            limit = limit * (1.0 - is_sudden[rows])
        return [held <= limit if sign > 0 else held >= limit]

    def _order(self) -> list[Any]:
        raise InputError("limit_order needs a JointBins.", "For Bins, use limit_slopes(low=0).")

    def _definitions(
        self,
        keys: Sequence[Any],
        program: Program,
        values: Affine,
        limits: Limits,
        slopes: Any = None,
    ) -> tuple[Program, dict[Hashable, Affine]]:
        """The variables `keys` that follow from `values`, and the program with any new columns."""
        basis, found = self._basis, dict[Hashable, Affine]({VALUES: values})
        if SLOPES in keys or BENDS in keys:
            found[SLOPES] = slopes = slopes or values.combined(basis.slopes.rows)
        for key in keys:
            if key == BENDS:
                found[key] = slopes.combined(basis.bends.rows)
            elif key[0] == "at":
                found[key] = values.combined(basis.at(np.array(key[2:]), key[1]))
            elif key[0] in ("mean", "gradient", "weighted"):
                row, miss = self._row(key)
                found[key] = values.combined(Affine.linear(row[None]).matrix)
                if miss:
                    most = max(map(abs, limits.values))
                    program = program.with_columns([-most], [most])
                    found[key] -= Affine.of_columns([program.columns - 1], program.columns, miss)
        return program, {key: part.widened(program.columns) for key, part in found.items()}

    @cached_property
    def _row(self) -> Callable[[Any], tuple[Floats, float]]:
        """The row behind a mean, and what it can miss. Draws ask for it again and again."""
        return cache(partial(_row, self._basis))


class SlopeWeight(NamedTuple):
    """The weight on Y that gives the slope of its best linear fit."""

    mean: float
    variance: float

    def __call__(self, x: Floats) -> Floats:
        return (x - self.mean) / self.variance


def _row(basis: Basis, key: Any) -> tuple[Floats, float]:
    if key[0] == "mean":
        return basis.means(np.array(key[1:]))[0], 0.0
    row, miss = basis.weighted(key[1])
    if key[0] == "gradient":
        # A constant has no slope, exactly.
        row = row - row.sum() * basis.masses
    return row, miss


def _is_set(limit: Any) -> bool:
    return not isinstance(limit, float) or bool(np.isfinite(limit))
