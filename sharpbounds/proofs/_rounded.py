"""A formula from a program whose numbers had to be rounded. Nothing here is proved.

Rounding breaks ties, which adds terms that matter only in the last digits. It can also turn two
equations that say the same into two that do not, so the result is compared with the solver.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from sharpbounds_solvers import Cone, Infeasible

from .._base import RefutedError
from ..core import NotLinear, Router
from ._formula import Formula
from ._question import Question

_THIN, _AGREEMENT, _TRIALS = 1e-8, 1e-6, 8


def without_slivers(rows: Any, known: Any, *, are_terms: bool) -> Any:
    """The terms of a maximum, or the conditions, that matter where all the `known` ones hold."""
    from scipy.optimize import linprog

    own = np.array(rows, dtype=float).reshape(-1, known.shape[1])
    sides = np.vstack([known, -own if are_terms else own]).astype(float)
    sides = np.column_stack([sides, (np.arange(len(sides)) >= len(known)) * are_terms])
    sizes = np.abs(sides[:, 1:]).max(axis=1, keepdims=True)
    sides /= np.where(sizes > 0, sizes, 1)
    is_kept = np.ones(len(sides), dtype=bool)
    for i in range(len(sides) - 1, len(known) - 1, -1):
        is_kept[i] = False
        others = sides[is_kept]
        least = linprog(sides[i, 1:], -others[:, 1:], others[:, 0], bounds=(None, None))
        is_kept[i] = not least.success or least.fun + sides[i, 0] < -_THIN
    return np.reshape(rows, own.shape)[is_kept[len(known) :]]


def in_ten_digits(term: Any) -> tuple[Fraction, ...]:
    noise = 1e-11 * max(1, *map(abs, term[1:]))
    return tuple(Fraction(f"{float(a):.10g}" if abs(a) > noise else 0) for a in term)


def compare_with_solver(formula: Formula, question: Question, regions: list[Cone]) -> None:
    """Try points inside each region, whose first coordinates are those of the domain."""
    rng, router, width = np.random.default_rng(0), Router(), len(question.domain.free)
    for region in regions * _TRIALS:
        corners = region.generators[:, :width].astype(float)
        corners /= np.abs(corners).max(axis=1, keepdims=True).clip(1)
        point = (1e-3 + rng.dirichlet(np.full(len(corners), 0.2))) @ corners
        values = question.domain.values(point)
        problem = question.at(values)
        try:
            solution = router.solve(problem)
            solved = [np.nan] * 2 if solution.misfit else solution.valid[:, 0]
        except Infeasible:
            solved = [np.nan] * 2
        try:
            derived = formula(problem.data, question.q_range and values[-1])
        except RefutedError:
            derived = np.nan, np.nan
        room = _AGREEMENT * problem.data.family.scale(problem.data)
        if not np.allclose(derived, solved, rtol=_AGREEMENT, atol=room, equal_nan=True):
            raise NotLinear(question.read.complaint("and rounding it changes the bounds"))
