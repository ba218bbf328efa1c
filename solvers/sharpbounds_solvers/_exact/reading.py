"""From floating point to the numbers that were meant, and from those to integers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

# A NumPy array of whole numbers: of 64 bits while products are safe, and of Python's beyond that.
Integers: TypeAlias = Any

# How far rounding may have moved a number, relative to those that it was computed from.
ROUNDING = 1e-12
# About one arbitrary number in 200 lies this near a fraction, for the size of its denominator.
_STRIKING = 1e-3
# Sums of up to 127 products of two such numbers fit in 64 bits.
_SMALL = 2**28


@lru_cache(maxsize=4096)
def meant(value: float, size: float = 0.0) -> Fraction | None:
    """The short fraction or decimal that rounds to `value`, or None if there is none.

    `size` is that of the numbers it was computed from, if they are larger than itself.
    """
    size = max(size, abs(value))
    if abs(value) <= ROUNDING * size:
        return Fraction(0)
    exact, found = Fraction(value), []
    decimal = Decimal(f"{value:.10g}").normalize()
    if abs(float(decimal) - value) <= 1e-14 * size:
        found.append((10 ** len(decimal.as_tuple().digits), Fraction(decimal)))
    for near in _convergents(exact):
        miss = max(float(abs(near - exact)), 1e-16 * size)
        if miss <= ROUNDING * size and near.denominator**2 <= _STRIKING / miss:
            found.append((abs(near.numerator) * near.denominator, near))
            break
    return min(found)[1] if found else None


def _convergents(value: Fraction) -> Iterable[Fraction]:
    above, below = value.as_integer_ratio()
    last, before = (1, 0), (0, 1)
    while below:
        whole, (above, below) = above // below, (below, above % below)
        last, before = (whole * last[0] + before[0], whole * last[1] + before[1]), last
        yield Fraction(*last)


def whole_rows(rows: Any) -> Integers:
    """Each row of fractions, times the positive number that makes it coprime integers."""
    result = np.zeros(np.shape(rows), dtype=object)
    for into, row in zip(result, np.asarray(rows, dtype=object), strict=True):
        filled = np.flatnonzero(row)
        common = math.lcm(*(int(entry.denominator) for entry in row[filled]))
        into[filled] = [int(entry * common) for entry in row[filled]]
    return reduced(result)


def reduced(rows: Integers) -> Integers:
    """Each row over its greatest common divisor, in a type that can be multiplied safely."""
    divisors = np.gcd.reduce(rows, axis=-1, keepdims=True, initial=0)
    return compact(rows // np.maximum(divisors, 1))


def compact(numbers: Integers) -> Integers:
    is_small = np.abs(numbers).max(initial=0) < _SMALL
    return numbers.astype(np.int64 if is_small else object, copy=False)


def independent(rows: Any) -> tuple[list[int], list[int], Any]:
    """Gauss-Jordan elimination: the rows that add something, their pivots, and the result."""
    table = np.asarray(rows, dtype=object) * Fraction(1)
    kept, pivots = [], []
    for i, row in enumerate(table):
        if len(filled := np.flatnonzero(row)):
            row /= row[filled[0]]
            for other in np.flatnonzero(table[:, filled[0]]):
                if other != i:
                    table[other] -= table[other, filled[0]] * row
            kept.append(i)
            pivots.append(int(filled[0]))
    return kept, pivots, table[kept]
