"""Deciding whether a claimed end is the sharp one, in whole numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from sharpbounds_solvers import Cone, Integers, whole_rows

from ..core import NotLinear
from ._claims import Piecewise, parsed
from ._ends import End, ends_of
from ._limits import refusing
from ._program import symbolic
from ._question import Question

# The steps that one function at one point is charged, since these numbers are Python's.
_COST = 30


@dataclass(frozen=True)
class Flaw:
    """Values of the symbols at which the lower (0) or upper (1) `end` is not the sharp one."""

    status: str
    end: int
    values: dict[str, Fraction]
    claimed: tuple[Any, Any]
    sharp: tuple[Any, Any]

    @property
    def gap(self) -> Any:
        return abs(self.claimed[self.end] - self.sharp[self.end])


def flaw_in(lower: Any, upper: Any, question: Question) -> tuple[Flaw | None, tuple[str, ...]]:
    """What is worst about a claim, if anything; and notes on what has been decided."""
    claims = parsed("lower", lower, question.domain, 1), parsed("upper", upper, question.domain, -1)
    with refusing():
        program = symbolic(question)
        if question.read.rounded is not None:
            raise NotLinear(question.read.complaint("so a verdict would rest on rounding"))
        ends = ends_of(program, question)
        for status, search in (("invalid", _too_high), ("wider", _too_low)):
            points = enumerate(map(search, claims, ends))
            flaws = [
                Flaw(
                    status,
                    end,
                    dict(zip(question.domain.names, question.domain.values(point), strict=True)),
                    _both([claim and claim.at(point) for claim in claims], point),
                    _both([max((t @ point for t in e.terms), default=None) for e in ends], point),
                )
                for end, found in points
                if found is not None and len(point := found[:-1] * Fraction(1))
            ]
            if flaws:
                return max(flaws, key=lambda flaw: flaw.gap), question.notes(program.notes)
    return None, question.notes(program.notes)


def _both(values: list[Any], point: Any) -> tuple[Any, Any]:
    lower, upper = (-math.inf if value is None else value / point[0] for value in values)
    return lower, -upper


def _too_high(claim: Piecewise | None, end: End) -> Integers | None:
    """A point at which the target can be below the claim."""
    return claim and _positive(claim.less_the_last().in_whole_numbers(), end.above)


def _too_low(claim: Piecewise | None, end: End) -> Integers | None:
    """A point at which the claim is below a term. Each is sharp on its own face of the cone."""
    if claim is None:
        return _best_vertex(end.above, end.above.generators[:, 0]) if end.terms else None
    shortfall = (-claim.less_the_last()).in_whole_numbers()
    for term in end.terms:
        face = end.above.cut(whole_rows([[*term, -1]])[0])
        if (point := _positive(shortfall, face)) is not None:
            return point
    return None


def _positive(function: Piecewise, cone: Cone) -> Integers | None:
    """A point of the polyhedron at which the function is positive, or None if there is none.

    A convex function that is positive nowhere among the generators is positive nowhere. Where no
    such function is seen to lie above this one, the cone is split where this one bends.
    """
    cells = [cone]
    while cells:
        cell = cells.pop()
        points = cell.generators.astype(object)
        if not points[:, 0].any():
            continue
        points = np.vstack([points.sum(axis=0), points])
        cell.budget.spend(_COST * function.size * (points.size + 100))
        values, ceiling = function.with_ceiling(points)
        if ceiling.max() <= 0:
            continue
        if (values[1:][points[1:, 0] > 0] > 0).any():
            return _best_vertex(cell, values[1:])
        if (values[1:] > 0).any():
            # It grows along a direction with no end, so it is positive far enough out.
            start, direction = _best_vertex(cell, values[1:]), points[1 + values[1:].argmax()]
            while function.at(start + direction) <= 0:
                direction = 2 * direction
            return start + direction
        bend = whole_rows([function.bend(points)])[0]
        cells += [cell.cut(bend), cell.cut(-bend)]
    return None


def _best_vertex(cone: Cone, values: Integers) -> Integers:
    points = cone.generators.astype(object)
    vertices = np.flatnonzero(points[:, 0])
    return points[max(vertices, key=lambda i: Fraction(int(values[i]), points[i, 0]))]
