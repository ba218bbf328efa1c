"""The sharp ends for all data of one form."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from sharpbounds_solvers import Cone, Integers, project, whole_rows

from .._base import Progress, RefutedError
from ..core import NotLinear
from . import _limits as limits
from ._program import Symbolic
from ._question import Question


@dataclass(frozen=True, eq=False)
class End:
    """The least value of the target, or for the upper end the least value of its negative.

    Attributes:
        above: The points of the domain that the restrictions allow, each followed by any number
            that is at least that value. Its facets are the terms and the conditions.
        terms: The functions whose maximum is that value. With none, it is unbounded.
        conditions: Functions that are not negative at those points, besides the domain's own.
    """

    above: Cone
    terms: list[Any]
    conditions: Integers


def ends_of(program: Symbolic, question: Question) -> tuple[End, End]:
    domain = question.domain.cone
    with Progress("vertices") as progress:
        lower = _end(program, 1, domain, domain.sides, progress)
        if not lower.above.rays[:, 0].any():
            raise RefutedError(
                f"No data fit the restrictions of {question.title()}, among {question.scope()}.",
                question.problem.restrictions,
            )
        known = np.vstack([domain.sides, lower.conditions])
        return lower, _end(program, -1, domain, known, progress)


def _end(program: Symbolic, sign: int, domain: Cone, known: Integers, bar: Progress) -> End:
    def watch(cone: Cone) -> None:
        bar.advance(1)
        if len(cone.sides) > len(known) + limits.TERMS:
            raise NotLinear(f"an end has over {limits.TERMS} terms and conditions")

    rows = np.vstack([program.rows, -sign * program.target])
    rows = whole_rows(np.column_stack([rows, np.arange(len(rows)) // (len(rows) - 1)]))
    above = project(rows, Cone.of(np.column_stack([known, 0 * known[:, 0]]), domain.budget), watch)
    equalities, facets = above.needed()
    found = above.sides[[i for i in facets if i >= len(domain.sides)]].astype(object)
    flat = above.sides[equalities, :-1]
    terms = [-side[:-1] * Fraction(1, side[-1]) for side in found if side[-1]]
    conditions = np.vstack([flat, -flat, found[found[:, -1] == 0, :-1]])
    return End(above, terms, conditions)
