"""The values that the symbols can take.

A point has the coordinates (1, the free symbols), or any positive multiple of them. A function of
the symbols is the row of fractions that multiplies those coordinates.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sharpbounds_solvers import ROUNDING, Budget, Cone, independent, meant, whole_rows

from .._base import Floats
from ..core import Form
from . import _limits as limits


class Reader:
    """Reads floats as fractions, and remembers one that had to be rounded."""

    def __init__(self) -> None:
        self.rounded: float | None = None

    def __call__(self, values: Any, sizes: Any = 0.0) -> Any:
        values, sizes = np.broadcast_arrays(np.asarray(values, dtype=float), sizes)
        result, filled = np.full(values.shape, Fraction(0)), values != 0
        result[filled] = list(map(self._one, values[filled].tolist(), sizes[filled].tolist()))
        return result

    def complaint(self, consequence: str) -> str:
        return (
            f"its program holds {abs(self.rounded or 0):.15g}, which is no short fraction, "
            f"{consequence} (give margins, edges and coefficients that are)"
        )

    def _one(self, value: float, size: float) -> Fraction:
        if (found := meant(value, size)) is not None:
            return found
        self.rounded = value if self.rounded is None else self.rounded
        digits = -math.floor(math.log10(ROUNDING * max(size, abs(value))))
        return round(Fraction(value), digits)


class Domain:
    """A form's symbols, then q if it has a `q_range`.

    Attributes:
        functions: The number 1 and each symbol, as functions of a point.
        free: Which of those are the coordinates. Totals give the last symbols from the first.
        cone: All the points. It holds the budget of whatever is derived from it.
        centre: A point inside it.
    """

    def __init__(self, form: Form, q_range: tuple[float, float] | None, read: Reader) -> None:
        self.names = form.symbols + ("q",) * (q_range is not None)
        count, totals = len(form.symbols), () if form.totals is None else form.totals
        limits.at_most(limits.SYMBOLS, len(self.names) - len(totals), "free symbols")
        self._zeros = np.full((len(totals), len(self.names) + 1), Fraction(0))
        for row, (*weights, total) in zip(self._zeros, totals, strict=True):
            row[: count + 1] = read([-total, *weights])
        self.free, self.functions = self.keeping(())
        sides = list(self.functions[: 1 if form.totals is None else count + 1])
        centre = [1.0, *(np.ones(count) if form.interior is None else form.interior)]
        if q_range is not None:
            (low, high), one, q = q_range, self.functions[0], self.functions[-1]
            ends = [(sign, end) for sign, end in ((1, low), (-1, high)) if math.isfinite(end)]
            sides += [sign * (q - read(end)[()] * one) for sign, end in ends]
            centre.append(inside(low, high))
        self.cone = Cone.of(whole_rows(sides), Budget(limits.STEPS))
        self.centre: Floats = np.array(centre)[self.free]

    def keeping(self, wanted: Sequence[int]) -> tuple[list[int], Any]:
        """`free` and `functions`, if the `wanted` symbols are the last to be solved for."""
        order = [*dict.fromkeys([0, *wanted, *range(len(self.names) + 1)])][::-1]
        _, pivots, solved = independent(self._zeros[:, order])
        functions = np.eye(len(order), dtype=object) * Fraction(1)
        for pivot, row in zip(pivots, solved, strict=True):
            functions[order[pivot], order] -= row
        free = [i for i in range(len(order)) if functions[i, i]]
        return free, functions[:, free]

    def values(self, point: Any) -> Any:
        """Every symbol at a point: in fractions, unless the point is in floats."""
        return self.functions[1:] @ point / point[0]


def inside(low: float, high: float) -> float:
    """A round number well inside a range, which may have no end."""
    if math.isfinite(high - low):
        return (low + high) / 2
    if math.isfinite(low):
        return low + max(abs(low), 1)
    return high - max(abs(high), 1) if math.isfinite(high) else 1.0
