"""Arithmetic on anything that has ends: with a number, or with other ends."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import Floats, check


@dataclass(frozen=True)
class Step:
    """x → slope * x + shift or, if `inverts`, slope / x. `formula` has a slot for x."""

    formula: str
    slope: float = 1.0
    shift: float = 0.0
    inverts: bool = False

    @property
    def reverses(self) -> bool:
        return (self.slope < 0) != self.inverts

    def __call__(self, ends: Floats) -> Floats:
        if self.inverts:
            return divide(np.full_like(ends, self.slope), ends)
        # Nothing times zero is zero, even an unbounded end.
        scaled = self.slope * ends if self.slope else np.where(np.isnan(ends), np.nan, 0)
        return (scaled[..., ::-1, :] if self.slope < 0 else scaled) + self.shift

    def of_errors(self, errors: Floats, ends: Floats) -> Floats:
        """Errors in `ends` after this step, to first order."""
        with np.errstate(all="ignore"):
            moved: Floats = (
                abs(self.slope) * errors / (ends**2 if self.inverts else np.ones_like(ends))
            )
        return moved[::-1] if self.reverses else moved


class Arithmetic(ABC):
    """Adds, subtracts, multiplies and divides with numbers, end by end."""

    # NumPy's numbers then leave the operation to this class.
    __array_ufunc__ = None

    @abstractmethod
    def _after(self, step: Step) -> Any:
        """The same kind of result, for the new quantity."""

    def __add__(self, number: Any) -> Any:
        return self._with(number, lambda c: Step(f"{{}} + {c:g}", shift=c))

    __radd__ = __add__

    def __sub__(self, number: Any) -> Any:
        return self._with(number, lambda c: Step(f"{{}} - {c:g}", shift=-c))

    def __rsub__(self, number: Any) -> Any:
        return self._with(number, lambda c: Step(f"{c:g} - ({{}})", -1, c))

    def __mul__(self, number: Any) -> Any:
        return self._with(number, lambda c: Step(f"{c:g} * ({{}})", c))

    __rmul__ = __mul__

    def __truediv__(self, number: Any) -> Any:
        return self._with(number, lambda c: Step(f"({{}}) / {c:g}", 1 / c))

    def __rtruediv__(self, number: Any) -> Any:
        return self._with(number, lambda c: Step(f"{c:g} / ({{}})", c, inverts=True))

    def __neg__(self) -> Any:
        return self._after(Step("-({})", -1))

    def _with(self, number: Any, step: Any) -> Any:
        if not isinstance(number, numbers.Real):
            return NotImplemented
        return self._after(step(check.number("number", number)))


def leaves(bounds: Any) -> list[Any]:
    """The plain bounds that a change is made of."""
    return [leaf for part in getattr(bounds, "_parts", ()) for leaf in leaves(part)] or [bounds]


def folded(bounds: Any, of_leaf: Callable[[Any], Floats]) -> Floats:
    """Ends for a change, from those of the plain bounds in it."""
    if not hasattr(bounds, "_parts"):
        return of_leaf(bounds)
    return np.asarray(bounds._combine(*(folded(part, of_leaf) for part in bounds._parts)))


# In these, the last two axes are (end, entry).


def subtract(a: Floats, b: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        ends = a - b[..., ::-1, :]
    # An end that is ∞ − ∞ could be anything.
    unknown = np.isinf(a) & (a == b[..., ::-1, :])
    return np.where(unknown, [[-np.inf], [np.inf]], ends)


def divide(a: Floats, b: Floats) -> Floats:
    a, b = np.broadcast_arrays(a, b)
    low, high = b[..., 0, :], b[..., 1, :]
    # A zero end is approached from inside the interval, which fixes its sign.
    divisors = (np.where(low == 0, 0.0, low), np.where(high == 0, -0.0, high))
    with np.errstate(all="ignore"):
        corners = np.array(
            [
                np.where(a[..., end, :] == 0, 0, a[..., end, :] / by)
                for end in (0, 1)
                for by in divisors
            ]
        )
    ends = np.stack([np.fmin.reduce(corners), np.fmax.reduce(corners)], axis=-2)
    straddles = ((low < 0) & (high > 0) & (a != 0).any(axis=-2))[..., None, :]
    undefined = (np.isnan(a) | np.isnan(b)).any(axis=-2) | ((low == 0) & (high == 0))
    return np.where(
        undefined[..., None, :], np.nan, np.where(straddles, [[-np.inf], [np.inf]], ends)
    )
