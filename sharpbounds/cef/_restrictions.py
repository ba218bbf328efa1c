"""Assumptions on a conditional expectation function (Asher, Novosad and Rafkin 2019)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from sharpbounds_solvers import differences

from ..core import _checks as check
from ..core._checks import Floats, show
from ..core._errors import InputError
from ..core._problem import Problem
from ..core._restriction import Restriction
from ._curve import Curve
from ._joint_bins import need_joint
from ._law import evaluated


class CurveRestriction(Restriction):
    _family = "cef"

    @property
    def _needs_slopes(self) -> bool:
        """Whether step functions will not do."""
        return False

    def _check(self, data: Any) -> None:
        """Refuse data that this restriction makes no sense for."""


@dataclass(frozen=True, repr=False)
class _Between(CurveRestriction):
    low: float = -np.inf
    high: float = np.inf

    def __post_init__(self) -> None:
        for name, unbounded in (("low", -np.inf), ("high", np.inf)):
            value = unbounded if getattr(self, name) is None else getattr(self, name)
            object.__setattr__(self, name, check.number(name, value, finite=False))
        if self.low > self.high or self.low == np.inf or self.high == -np.inf:
            raise InputError(f"{self!r} allows no value. Pass the lower limit first.")


@dataclass(frozen=True, repr=False)
class Range(_Between):
    """The expected outcome lies between `low` and `high`. Either may be infinite or None."""

    def constraints(self, model: Curve) -> list[Any]:
        above = [model.values >= self.low] if self.low > -np.inf else []
        return above + ([model.values <= self.high] if self.high < np.inf else [])


@dataclass(frozen=True, repr=False)
class Increasing(CurveRestriction):
    """The expected outcome never falls as x rises."""

    def constraints(self, model: Curve) -> list[Any]:
        return [_rises(model) @ model.values >= 0] if len(model.grid) > 1 else []


@dataclass(frozen=True, repr=False)
class Decreasing(CurveRestriction):
    """The expected outcome never rises as x rises."""

    def constraints(self, model: Curve) -> list[Any]:
        return [_rises(model) @ model.values <= 0] if len(model.grid) > 1 else []


@dataclass(frozen=True, repr=False)
class Slope(_Between):
    """The slope lies between `low` and `high`. Either may be infinite or None."""

    _needs_slopes: ClassVar[bool] = True

    def constraints(self, model: Curve) -> list[Any]:
        rises, widths = _rises(model) @ model.values, np.diff(model.grid)
        above = [rises >= self.low * widths] if self.low > -np.inf else []
        return above + ([rises <= self.high * widths] if self.high < np.inf else [])


@dataclass(frozen=True, repr=False)
class Convex(CurveRestriction):
    """The slope never falls."""

    _needs_slopes: ClassVar[bool] = True

    def constraints(self, model: Curve) -> list[Any]:
        return [_bends(model)[0] @ model.values >= 0, *_continuous(model)]


@dataclass(frozen=True, repr=False)
class Concave(CurveRestriction):
    """The slope never rises."""

    _needs_slopes: ClassVar[bool] = True

    def constraints(self, model: Curve) -> list[Any]:
        return [_bends(model)[0] @ model.values <= 0, *_continuous(model)]


@dataclass(frozen=True, repr=False)
class Curvature(CurveRestriction):
    """|Y″| ≤ c, in the units of the outcome and of x. With `c=0` the function is a line.

    Args:
        c: A number, or a function of x. Infinity sets no limit.
        breaks: Points at which the function and its slope may jump.
    """

    c: float | Callable[[Any], Any]
    _: KW_ONLY
    breaks: Sequence[float] = ()
    _tunable: ClassVar[str] = "c"

    def __post_init__(self) -> None:
        if not callable(self.c):
            object.__setattr__(self, "c", check.number("c", self.c, minimum=0, finite=False))
        object.__setattr__(
            self, "breaks", tuple(np.unique(check.array("breaks", self.breaks)).tolist())
        )

    @property
    def _needs_slopes(self) -> bool:
        return self.c != np.inf

    def constraints(self, model: Curve) -> list[Any]:
        if not self._needs_slopes:
            return []
        rows, points = _bends(model)
        caps = self._caps(points)
        capped = np.isfinite(caps) & ~np.isin(points, self.breaks)
        constraints = _continuous(model, self.breaks)
        if capped.any():
            rows = rows if capped.all() else rows[capped]
            cap = caps[capped] if callable(self.c) else model._tunable(self)
            bends = rows @ model.values
            constraints += [bends <= cap, bends + cap >= 0]
        return constraints

    def _caps(self, points: Floats) -> Floats:
        if not callable(self.c):
            return np.full(len(points), self.c)
        caps = evaluated("c", self.c, points)
        if (caps < 0).any():
            raise InputError(
                f"c gives {caps.min():g} at x = {points[caps.argmin()]:g}. Return zero or more."
            )
        return caps


@dataclass(frozen=True, repr=False)
class FitSlack(CurveRestriction):
    """Admit any function whose mean squared error is within `mse` of the smallest possible."""

    mse: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mse", check.number("mse", self.mse, minimum=0))

    def constraints(self, model: Curve) -> list[Any]:
        # The conic constraint is added after stage one, which finds the smallest error.
        model._slack = self.mse if model._slack is None else min(self.mse, model._slack)
        return []


@dataclass(frozen=True, repr=False)
class StochasticIncreasing(CurveRestriction):
    """Children of higher parents do better at every threshold: F(t | x) never rises with x."""

    def constraints(self, model: Any) -> list[Any]:
        cell = np.arange(model._flat_cdf.size).reshape(len(model.grid), -1)
        falls = differences(cell[:-1], cell[1:], cell.size)
        return [falls @ model._flat_cdf >= 0] if len(cell) > 1 else []

    def _check(self, data: Any) -> None:
        need_joint(self, data)


def outcome_range(problem: Problem) -> tuple[float, float]:
    """The limits that all of a problem's `Range` restrictions leave."""
    ranges = [item for item in problem.restrictions if type(item) is Range]
    low = max((item.low for item in ranges), default=-np.inf)
    return low, min((item.high for item in ranges), default=np.inf)


def direction(problem: Problem) -> int:
    """1 if the function is said only to increase, -1 if only to decrease, and otherwise 0."""
    kinds = {type(item) for item in problem.restrictions}
    return (Increasing in kinds) - (Decreasing in kinds)


def breaks_of(problem: Problem, low: float, high: float) -> Floats:
    points = [
        x for item in problem.restrictions if isinstance(item, Curvature) for x in item.breaks
    ]
    if any(not low < x < high for x in points):
        raise InputError(f"breaks={show(points)} must lie strictly between {low:g} and {high:g}.")
    return np.unique(points)


def _rises(model: Curve) -> Any:
    index = np.arange(len(model.grid))
    return differences(index[1:], index[:-1], len(index))


def _bends(model: Curve) -> tuple[Any, Floats]:
    """Divided second differences, and the point at which each is taken."""
    grid = model.grid
    starts = np.flatnonzero(np.diff(grid) > 0)
    before, after = starts[:-1], starts[1:]
    left, right = np.diff(grid)[before], np.diff(grid)[after]
    values = (
        2 * np.column_stack([1 / left, -1 / left, -1 / right, 1 / right]) / (left + right)[:, None]
    )
    columns = np.column_stack([before, before + 1, after, after + 1]).ravel()
    entries = (values.ravel(), columns, 4 * np.arange(len(before) + 1))
    rows = sparse.csr_array(entries, shape=(len(before), len(grid)))
    rows.sum_duplicates()
    return rows, grid[after]


def _continuous(model: Curve, breaks: Sequence[float] = ()) -> list[Any]:
    """No jump where only another restriction allows one."""
    grid = model.grid
    joined = (np.diff(grid) == 0) & ~np.isin(grid[1:], breaks)
    return [_rises(model)[joined] @ model.values == 0] if joined.any() else []
