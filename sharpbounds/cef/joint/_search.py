"""Targets on joint bins that take more than one program."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sharpbounds_solvers import Failure, Infeasible

from ..._base import Floats, Note, keyword
from ...extend import Problem, Region, Solution, Target
from .._restrictions import StochasticIncreasing
from .._targets import At, Envelope, Gradient, Mean, Probability, Quantile, RankMatrix
from ..grid import Requirements, stage_of, staged
from . import _closed_forms as exact
from . import _gradient as gradient
from ._model import FLAT, fastest_solver, is_bracketed, requirements
from ._table import best_fit, has_slack, is_ordered, is_plain, with_misfit

Solve = Callable[[Problem], Solution]


def search(problem: Problem, solve: Solve, region: Region | None) -> Solution | None:
    if stage_of(problem):
        return None
    needs = requirements(problem)
    target = _equivalent(needs)
    if target is None:
        return _search(problem, needs, solve, region)
    return replace(
        _search(replace(problem, target=target), needs, solve, region), shape=needs.expression.shape
    )


def _equivalent(needs: Requirements) -> Target | None:
    """The built-in target that asks the same of the model, so that anyone's gets the same route."""
    match needs.plain:
        case ("at", _, x):
            return At(x)
        case ("at", _, *points) if len(set(points)) == len(points):
            return Envelope(points)
        case ("mean", a, b):
            return Mean(a, b)
        case ("gradient", _):
            return Gradient()
        case ("quantile", tau, parent):
            return Quantile(tau, parent)
        case ("chances", (low, high), (a, b), _):
            return Probability((low, high), (a, b))
        case ("chances", child, parent, _) if (
            child == parent == (*np.linspace(0, 100, len(child)),)
        ):
            return RankMatrix(len(child) - 1)
    return None


def _search(problem: Problem, needs: Requirements, solve: Solve, region: Region | None) -> Solution:
    target = problem.target
    if is_plain(problem) and type(target) is Envelope:
        # Each point needs only its own cut in x, so many small programs beat one large one.
        parts = [_bracketed(replace(problem, target=At(x)), solve, region) for x in target.points]
        valid, attained = np.dstack([[part.valid, part.attained] for part in parts])
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        return replace(parts[0], valid=valid, attained=attained, notes=notes)
    if _has_own_gradient(problem, region):
        return _gradient(problem, solve, region)
    if not is_bracketed(problem, needs):
        return _solved(_program(problem), solve)
    return _bracketed(problem, solve, region)


def witness(problem: Problem, end: int, entry: int, value: float, find: Callable[..., Any]) -> Any:
    if exact.closed_form(problem) is not None:
        return exact.witness(problem, end, entry)
    target = _equivalent(requirements(problem)) or problem.target
    problem = replace(problem, target=target)
    if type(target) is Quantile:
        below = replace(problem, target=Probability((0, value), target.parent))
        return find(_program(below), 1 - end, 0)
    if not _has_own_gradient(problem, None):
        return find(_program(problem), end, entry)
    if is_ordered(problem):
        best = gradient.ordered(problem, None)[0] if end else exact.most_mobile(problem)
        return best.frame()
    cdf = _unrestricted(problem, end).frame()
    ranks = cdf.columns.to_numpy(dtype=float)
    turned = exact.labelled(cdf.index.to_numpy(), 100 - ranks[::-1], 1 - cdf.to_numpy()[:, ::-1])
    return cdf if end else turned


def _program(problem: Problem, *, outer: bool = False) -> Problem:
    solver = problem.options.solver or fastest_solver(requirements(problem))
    return staged(problem, outer=outer, solver=solver)


def _solved(problem: Problem, solve: Solve) -> Solution:
    target = problem.target
    return _quantile(problem, target, solve) if type(target) is Quantile else solve(problem)


def _bracketed(problem: Problem, solve: Solve, region: Region | None) -> Solution:
    """Valid ends from a relaxation, and attained ends from the distributions on a grid."""
    outer = _solved(_program(problem, outer=True), solve)
    # Where a restriction on the mean moves the table, the fit itself depends on the grid.
    fit_is_known = region is None and _has_the_best_fit(problem, outer)
    limits = _limits(problem) if fit_is_known else problem.expression_range()
    valid = np.clip(outer.valid, *limits)
    attained, notes = np.full_like(valid, np.nan), outer.notes
    if fit_is_known:
        # The restrictions may need a shape that the grid cannot draw. The ends stay valid.
        with suppress(Infeasible, Failure):
            inner = _solved(_program(problem), solve)
            attained, notes = inner.attained, tuple(dict.fromkeys(notes + inner.notes))
    elif region is None:
        advice = f"Raise {keyword('grid')} to see how far they move."
        fact = "The closest fit was found on a grid, and moves with it. So do these ends."
        notes += (Note(fact, advice=advice, essential=True),)
    valid = np.array([np.fmin(valid[0], attained[0]), np.fmax(valid[1], attained[1])])
    return replace(outer, valid=valid, attained=attained, notes=notes, points={})


def _limits(problem: Problem) -> tuple[Floats | float, Floats | float]:
    """What is known exactly without the restrictions on the mean, which can only narrow it."""
    kept = [StochasticIncreasing()] * is_ordered(problem)
    plain = None if has_slack(problem) else exact.closed_form(problem.with_restrictions(kept))
    if plain is None or is_plain(problem):
        return problem.expression_range()
    return plain.valid[0], plain.valid[1]


def _has_the_best_fit(problem: Problem, solution: Solution) -> bool:
    fitted = problem.data._cdf().ravel() if solution.fitted is None else solution.fitted
    return bool(np.abs(fitted - best_fit(problem).ravel()).max(initial=0) < 1e-6)


def _has_own_gradient(problem: Problem, region: Region | None) -> bool:
    is_known = is_ordered(problem) or region is None
    return type(problem.target) is Gradient and is_plain(problem) and is_known


def _gradient(problem: Problem, solve: Solve, region: Region | None) -> Solution:
    if not is_ordered(problem):
        low, high = (_unrestricted(problem, end) for end in (0, 1))
        valid, attained = (
            np.array([[-low.gradient(within_cells=fine)], [high.gradient(within_cells=fine)]])
            for fine in (True, False)
        )
        return Solution(valid, attained, "solver")
    if region is None:
        least = gradient.of_steps(exact.most_mobile(problem))
    else:
        least = solve(staged(problem, outer=True, plan=FLAT)).valid[0, 0]
    best, ceiling = gradient.ordered(problem, region)
    top = max(best.gradient(within_cells=False), least)
    valid, attained = np.array([[least], [max(ceiling, top)]]), np.array([[least], [top]])
    return with_misfit(problem, Solution(valid, attained, "solver"))


def _unrestricted(problem: Problem, end: int) -> gradient.Sorted:
    """The lowest gradient is the highest with the children's order reversed."""
    joint = problem.data.joint
    return gradient.unrestricted(joint if end else joint[:, ::-1], problem.options.grid)


def _quantile(problem: Problem, target: Quantile, solve: Solve) -> Solution:
    """Each end is where the highest F, or the lowest, first reaches tau."""
    from scipy.optimize import brentq

    seen: dict[float, Solution] = {}

    def shortfall(rank: float, end: int) -> float:
        if rank in (0, 100):
            return rank / 100 - target.tau
        if rank not in seen:
            seen[rank] = solve(replace(problem, target=Probability((0, rank), target.parent)))
        # Just under tau, so that a flat stretch at tau has one root: its start.
        return float(seen[rank].valid[1 - end, 0] - target.tau + 1e-9)

    def root(end: int) -> float:
        high = min([100.0, *(rank for rank in seen if shortfall(rank, end) >= 0)])
        low = max([0.0, *(rank for rank in seen if rank < high)])
        return float(brentq(shortfall, low, high, (end,), xtol=1e-6))

    ends = np.sort([[root(0)], [root(1)]], axis=0)
    return replace(next(iter(seen.values())), valid=ends, attained=ends, shape=(), points={})
