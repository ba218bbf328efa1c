"""Assumptions on a conditional expectation function (Asher, Novosad and Rafkin 2019)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sharpbounds_solvers import differences

from .._base import Floats, InputError, Ints, check, keyword, rounded
from ..extend import Problem, Restriction
from .data import evaluated, need_joint
from .grid import Curve

_PROBES = (np.arange(16) + 0.5) / 16


class CurveRestriction(Restriction):
    family_name = "cef"
    defined_by_fields = safe_to_resample = True

    @property
    def _needs_slopes(self) -> bool:
        """Whether step functions will not do."""
        return False


@dataclass(frozen=True, repr=False)
class _Between(CurveRestriction):
    low: float = -np.inf
    high: float = np.inf

    def __post_init__(self) -> None:
        for name, unbounded in (("low", -np.inf), ("high", np.inf)):
            value = unbounded if getattr(self, name) is None else getattr(self, name)
            object.__setattr__(self, name, check.number(name, value, finite=False))
        if self.low > self.high or self.low == np.inf or self.high == -np.inf:
            raise InputError(f"{self!r} allows no value.", "Pass the lower limit first.")

    def _limits(self) -> str:
        low, high = rounded(self.low), rounded(self.high)
        if self.high == np.inf:
            return "unrestricted" if self.low == -np.inf else f"at least {low}"
        return f"at most {high}" if self.low == -np.inf else f"between {low} and {high}"


@dataclass(frozen=True, repr=False)
class Range(_Between):
    """The expected outcome lies between `low` and `high`. Either may be infinite or None."""

    def constraints(self, model: Curve) -> list[Any]:
        above = [model.values >= self.low] if self.low > -np.inf else []
        return above + ([model.values <= self.high] if self.high < np.inf else [])

    def in_words(self, data: Any) -> str:
        return f"expected {data.variables.y or 'outcome'} {self._limits()}"


@dataclass(frozen=True, repr=False)
class Increasing(CurveRestriction):
    """The expected outcome never falls as x rises."""

    def constraints(self, model: Curve) -> list[Any]:
        return [_rises(model) @ model.values >= 0] if len(model.grid) > 1 else []

    def in_words(self, data: Any) -> str:
        return "monotonically increasing"


@dataclass(frozen=True, repr=False)
class Decreasing(CurveRestriction):
    """The expected outcome never rises as x rises."""

    def constraints(self, model: Curve) -> list[Any]:
        return [_rises(model) @ model.values <= 0] if len(model.grid) > 1 else []

    def in_words(self, data: Any) -> str:
        return "monotonically decreasing"


@dataclass(frozen=True, repr=False)
class Slope(_Between):
    """The slope lies between `low` and `high`. Either may be infinite or None."""

    _needs_slopes: ClassVar[bool] = True

    def constraints(self, model: Curve) -> list[Any]:
        rises, widths = _rises(model) @ model.values, np.diff(model.grid)
        above = [rises >= self.low * widths] if self.low > -np.inf else []
        return above + ([rises <= self.high * widths] if self.high < np.inf else [])

    def in_words(self, data: Any) -> str:
        return f"slope {self._limits()}"


@dataclass(frozen=True, repr=False)
class Convex(CurveRestriction):
    """The slope never falls."""

    safe_to_resample = False
    _needs_slopes: ClassVar[bool] = True

    def constraints(self, model: Curve) -> list[Any]:
        return _bowed(model, 1)

    def in_words(self, data: Any) -> str:
        return "convex"


@dataclass(frozen=True, repr=False)
class Concave(CurveRestriction):
    """The slope never rises."""

    safe_to_resample = False
    _needs_slopes: ClassVar[bool] = True

    def constraints(self, model: Curve) -> list[Any]:
        return _bowed(model, -1)

    def in_words(self, data: Any) -> str:
        return "concave"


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
    tunable_field: ClassVar[str] = "c"

    def __post_init__(self) -> None:
        if not callable(self.c):
            object.__setattr__(self, "c", check.number("c", self.c, minimum=0, finite=False))
        object.__setattr__(
            self, "breaks", tuple(np.unique(check.array("breaks", self.breaks)).tolist())
        )

    @property
    def _needs_slopes(self) -> bool:
        return self.c != np.inf

    @property
    def safe_to_resample(self) -> bool:  # type: ignore[override]
        return not self._needs_slopes

    def constraints(self, model: Curve) -> list[Any]:
        if not self._needs_slopes:
            return []
        grid, (starts, stops) = model.grid, model._supports()
        rows, (first, middle, last) = _bends(model)
        spans = starts[first], grid[middle], stops[last]
        if (stops > starts).any():
            # Averages of x² / 2 bend by a little more than 1.
            rows = sparse.diags_array(1 / (1 + rows @ (stops - starts) ** 2 / 24)) @ rows
            caps = self._caps_over(*spans).max(axis=1)
            broken = (spans[0][:, None] <= self.breaks) & (spans[2][:, None] >= self.breaks)
        else:
            # A second difference averages Y″ with weights that peak at its middle point.
            sides = np.diff(spans, axis=0).T
            weights = np.hstack([sides[:, :1] * _PROBES, sides[:, 1:] * _PROBES[::-1]])
            caps = (weights * self._caps_over(*spans)).sum(axis=1) / weights.sum(axis=1)
            broken = spans[1][:, None] == self.breaks
        capped = np.isfinite(caps + self._caps(spans[1])) & ~broken.any(axis=1)
        jumps = np.flatnonzero(np.diff(grid) == 0)
        constraints = _continuous(model, jumps[~self._may_jump(grid[jumps], grid[0], grid[-1])])
        if capped.any():
            rows = rows if capped.all() else rows[capped]
            cap = caps[capped] if callable(self.c) else model.setting(self, "c")
            bends = rows @ model.values
            constraints += [bends <= cap, bends + cap >= 0]
        return constraints

    def _may_jump(self, points: Floats, low: float, high: float) -> NDArray[np.bool_]:
        near = np.clip(points[:, None] + 1e-9 * (high - low) * np.array([-1, 0, 1]), low, high)
        return np.isin(points, self.breaks) | np.isinf(self._caps(near)).any(axis=1)

    def _caps_over(self, *points: Floats) -> Floats:
        """The cap at even steps from each first point to its second, and on to its third."""
        probes = [a[:, None] + (b - a)[:, None] * _PROBES for a, b in pairwise(points)]
        return self._caps(np.hstack(probes))

    def _caps(self, points: Floats) -> Floats:
        if not callable(self.c):
            return np.full(points.shape, self.c)
        caps = evaluated("c", self.c, points, finite=False)
        if (caps < 0).any():
            where = points.flat[caps.argmin()]
            raise InputError(f"c gives {caps.min():g} at x = {where:g}.", "Return zero or more.")
        return caps

    def in_words(self, data: Any) -> str:
        if self.c == np.inf:
            return "any curvature"
        cap = "under a cap that varies" if callable(self.c) else f"at most {rounded(self.c)}"
        breaks = f", except at {', '.join(map(rounded, self.breaks))}" if self.breaks else ""
        return f"curvature {cap}{breaks}"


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

    def in_words(self, data: Any) -> str:
        return f"mean squared error within {rounded(self.mse)} of the best fit"


@dataclass(frozen=True, repr=False)
class StochasticIncreasing(CurveRestriction):
    """Children of higher parents do better at every threshold: F(t | x) never rises with x."""

    def constraints(self, model: Any) -> list[Any]:
        cell = np.arange(model._flat_cdf.size).reshape(len(model.grid), -1)
        falls = differences(cell[:-1], cell[1:], cell.size)
        return [falls @ model._flat_cdf >= 0] if len(cell) > 1 else []

    def check_data(self, data: Any) -> None:
        need_joint(self, data)

    def in_words(self, data: Any) -> str:
        return "stochastically increasing"


def outcome_range(problem: Problem) -> tuple[float, float]:
    """The limits that all of a problem's `Range` restrictions leave."""
    return _tightest([item for item in problem.restrictions if type(item) is Range])


def slope_range(problem: Problem) -> tuple[float, float]:
    return _tightest([item for item in problem.restrictions if type(item) is Slope])


def _tightest(ranges: Sequence[_Between]) -> tuple[float, float]:
    low = max((item.low for item in ranges), default=-np.inf)
    return low, min((item.high for item in ranges), default=np.inf)


def direction(problem: Problem) -> int:
    """1 if the function is said only to increase, -1 if only to decrease, and otherwise 0."""
    kinds = {type(item) for item in problem.restrictions}
    return (Increasing in kinds) - (Decreasing in kinds)


def is_monotone(problem: Problem) -> bool:
    kinds = (Increasing, Decreasing, StochasticIncreasing)
    return any(type(item) in kinds for item in problem.restrictions)


def breaks_of(problem: Problem, low: float, high: float) -> Floats:
    points = [
        x for item in problem.restrictions if isinstance(item, Curvature) for x in item.breaks
    ]
    if any(not low < x < high for x in points):
        raise InputError(
            keyword("breaks", points) + f" must lie strictly between {low:g} and {high:g}."
        )
    return np.unique(points)


def _rises(model: Curve) -> Any:
    index = np.arange(len(model.grid))
    return differences(index[1:], index[:-1], len(index))


def _bends(model: Curve) -> tuple[Any, tuple[Ints, Ints, Ints]]:
    """Divided second differences, and the first, middle and last column of each."""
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
    return rows, (before, after, after + 1)


def _bowed(model: Curve, sign: int) -> list[Any]:
    """Convexity for a `sign` of 1. It allows a jump only at an end of x, and only upwards."""
    jumps, last = np.flatnonzero(np.diff(model.grid) == 0), len(model.grid) - 2
    ends = jumps[(jumps == 0) | (jumps == last)]
    outwards = sparse.diags_array(np.where(ends == 0, -1.0, 1.0)) @ _rises(model)[ends]
    rows = sign * sparse.vstack([_bends(model)[0], outwards], "csr")
    return [rows @ model.values >= 0, *_continuous(model, np.setdiff1d(jumps, ends))]


def _continuous(model: Curve, jumps: Ints) -> list[Any]:
    """Close the `jumps` that the grid leaves open for the sake of another restriction."""
    return [_rises(model)[jumps] @ model.values == 0] if len(jumps) else []
