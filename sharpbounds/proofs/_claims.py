"""A claimed end: sums, maxima and minima of linear functions."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from sharpbounds_solvers import meant

from .._base import InputError, keyword, show, suggest
from ._domain import Domain


@dataclass(frozen=True, eq=False)
class Piecewise:
    """The `"sum"`, `"max"` or `"min"` of some `parts`, or a `"linear"` function with `weights`."""

    kind: str
    parts: tuple[Piecewise, ...] = ()
    weights: Any = None

    def __neg__(self) -> Piecewise:
        return self.times(-1)

    @property
    def size(self) -> int:
        return sum(1 for _ in self._leaves())

    def times(self, factor: Any) -> Piecewise:
        swapped = {"max": "min", "min": "max"} if factor < 0 else {}
        return self._changed(lambda weights: factor * weights, swapped)

    def less_the_last(self) -> Piecewise:
        """On points that have one more coordinate, this function less that coordinate."""
        wider = self._changed(lambda weights: np.append(weights, 0), {})
        last = np.append(0 * next(self._leaves()), -1)
        return Piecewise("sum", (wider, Piecewise("linear", weights=last)))

    def in_whole_numbers(self) -> Piecewise:
        """A positive multiple of this function."""
        common = math.lcm(*(weight.denominator for leaf in self._leaves() for weight in leaf))
        return self._changed(lambda row: np.array([int(common * a) for a in row], dtype=object), {})

    def at(self, point: Any) -> Any:
        return self.with_ceiling(point[None])[0][0]

    def with_ceiling(self, points: Any) -> tuple[Any, Any]:
        """Its values, and those of a convex function above it that meets it at the first point."""
        if self.kind == "linear":
            values = points @ self.weights
            return values, values
        values, ceilings = np.stack([part.with_ceiling(points) for part in self.parts], axis=1)
        if self.kind == "min":
            return values.min(axis=0), ceilings[values[:, 0].argmin()]
        combine = np.sum if self.kind == "sum" else np.max
        return combine(values, axis=0), combine(ceilings, axis=0)

    def bend(self, points: Any) -> Any:
        """A linear function that changes sign among the points, along which this one may bend.

        The first point lies inside the others' cone. It is None if this one is linear there.
        """
        return self._linear(points)[1]

    def _linear(self, points: Any) -> tuple[Any, Any]:
        if self.kind == "linear":
            return self.weights, None
        rows = []
        for part in self.parts:
            weights, bend = part._linear(points)
            if bend is not None:
                return None, bend
            rows.append(weights)
        if self.kind == "sum":
            return sum(rows), None
        values = np.array(rows) @ points.T * (1 if self.kind == "max" else -1)
        best = values[:, 0].argmax()
        leads = (values - values[best]).max(axis=1)
        return rows[best], rows[best] - rows[leads.argmax()] if leads.any() else None

    def _leaves(self) -> Iterator[Any]:
        if self.kind == "linear":
            yield self.weights
        for part in self.parts:
            yield from part._leaves()

    def _changed(self, change: Callable[[Any], Any], swapped: dict[str, str]) -> Piecewise:
        if self.kind == "linear":
            return Piecewise("linear", weights=change(self.weights))
        parts = tuple(part._changed(change, swapped) for part in self.parts)
        return Piecewise(swapped.get(self.kind, self.kind), parts)


def parsed(argument: str, given: Any, domain: Domain, sign: int) -> Piecewise | None:
    """A lower end, or with `sign=-1` the negative of an upper end. None if it is infinite."""
    import sympy

    if isinstance(given, bool) or not isinstance(given, sympy.Expr | numbers.Real):
        raise InputError(
            keyword(argument, given) + " is not a SymPy expression or a number.",
            "Pass one such as sympy.Max(0, p11 - q), with p11, q = sympy.symbols('p11 q').",
        )
    functions = dict(zip(domain.names, domain.functions[1:], strict=True))

    def number(part: Any) -> Fraction:
        if part.is_Rational:
            return Fraction(int(part.p), int(part.q))
        # A float is read as the fraction that rounds to it, or else as it prints.
        near = meant(value := float(part))
        is_near = near is not None and math.isclose(near, value, rel_tol=1e-15)
        return near if near is not None and is_near else Fraction(repr(value))

    def read(part: Any) -> Piecewise:
        if part.is_Rational or part.is_Float:
            return Piecewise("linear", weights=number(part) * domain.functions[0])
        if part.is_Symbol:
            if part.name not in functions:
                fix = suggest(part.name, functions)
                raise InputError(
                    f"{argument} uses {part.name}, which is not a symbol of this problem.",
                    "Pass the restrictions as a function of q." if part.name == "q" else fix,
                )
            return Piecewise("linear", weights=functions[part.name])
        if isinstance(part, sympy.Abs):
            return Piecewise("max", (inside := read(part.args[0]), -inside))
        if isinstance(part, sympy.Max | sympy.Min):
            return Piecewise(type(part).__name__.lower(), tuple(map(read, part.args)))
        if part.is_Add:
            parts = tuple(map(read, part.args))
            if all(each.kind == "linear" for each in parts):
                return Piecewise("linear", weights=sum(each.weights for each in parts))
            return Piecewise("sum", parts)
        if part.is_Mul:
            factors = [each for each in part.args if each.is_Rational or each.is_Float]
            others = [each for each in part.args if each not in factors] or [sympy.S.One]
            if len(others) == 1:
                return read(others[0]).times(math.prod(map(number, factors)))
        raise InputError(
            f"{argument} holds {show(part)}, and a claim to prove must be made of sums, Max and "
            "Min of the symbols, times fractions.",
            "Test any other formula on random cases with verify.",
        )

    expression = sympy.sympify(given)
    return None if expression == -sign * sympy.oo else read(expression).times(sign)
