"""Assumptions on a conditional expectation function (Asher, Novosad and Rafkin 2019)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from .._base import Floats, InputError, check, keyword, rounded
from ..extend import Restriction
from .data import evaluated, need_joint
from .grid import Curve


class CurveRestriction(Restriction):
    family_name = "cef"
    defined_by_fields = safe_to_resample = True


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
        return model.limit_values(self.low, self.high)

    def in_words(self, data: Any) -> str:
        return f"expected {data.variables.y or 'outcome'} {self._limits()}"


@dataclass(frozen=True, repr=False)
class Increasing(CurveRestriction):
    """The expected outcome never falls as x rises."""

    def constraints(self, model: Curve) -> list[Any]:
        return model.limit_slopes(low=0)

    def in_words(self, data: Any) -> str:
        return "monotonically increasing"


@dataclass(frozen=True, repr=False)
class Decreasing(CurveRestriction):
    """The expected outcome never rises as x rises."""

    def constraints(self, model: Curve) -> list[Any]:
        return model.limit_slopes(high=0)

    def in_words(self, data: Any) -> str:
        return "monotonically decreasing"


@dataclass(frozen=True, repr=False)
class Slope(_Between):
    """The slope lies between `low` and `high`. Either may be infinite or None."""

    def constraints(self, model: Curve) -> list[Any]:
        return model.limit_slopes(self.low, self.high)

    def in_words(self, data: Any) -> str:
        return f"slope {self._limits()}"


@dataclass(frozen=True, repr=False)
class Convex(CurveRestriction):
    """The slope never falls."""

    safe_to_resample = False

    def constraints(self, model: Curve) -> list[Any]:
        return model.limit_curvature(low=0)

    def in_words(self, data: Any) -> str:
        return "convex"


@dataclass(frozen=True, repr=False)
class Concave(CurveRestriction):
    """The slope never rises."""

    safe_to_resample = False

    def constraints(self, model: Curve) -> list[Any]:
        return model.limit_curvature(high=0)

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
    def safe_to_resample(self) -> bool:  # type: ignore[override]
        return self.c == np.inf

    def constraints(self, model: Curve) -> list[Any]:
        if callable(self.c):
            return model.limit_curvature(lambda x: -self._caps(x), self._caps, breaks=self.breaks)
        cap = model.setting(self, "c")
        return model.limit_curvature(-cap, cap, breaks=self.breaks)

    def check_data(self, data: Any) -> None:
        low, high = data.x_distribution.support
        if any(not low < x < high for x in self.breaks):
            raise InputError(
                keyword("breaks", list(self.breaks))
                + f" must lie strictly between {low:g} and {high:g}."
            )

    def _caps(self, x: Any) -> Floats:
        assert callable(self.c)
        points = np.asarray(x)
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
        return model.limit_misfit(self.mse)

    def in_words(self, data: Any) -> str:
        return f"mean squared error within {rounded(self.mse)} of the best fit"


@dataclass(frozen=True, repr=False)
class StochasticIncreasing(CurveRestriction):
    """Children of higher parents do better at every threshold: F(t | x) never rises with x."""

    def constraints(self, model: Curve) -> list[Any]:
        return model.limit_order()

    def check_data(self, data: Any) -> None:
        need_joint(self, data)

    def in_words(self, data: Any) -> str:
        return "stochastically increasing"
