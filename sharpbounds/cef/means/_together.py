"""Many sets of bins on one grid, in one live program.

A spline integrates exactly over any bins, and its allowance holds on any knots. So only the rows
of the means change. A set whose gap is left open gets a search of its own later.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...extend import Problem, Solution
from ..data import Bins
from ..grid import Limits, staged
from ._allowance import allowances, has_allowance
from ._closed_forms import monotone_fit
from ._model import Plan, first_grid, requirements, rises_of
from ._search import priced_cells
from ._tolerance import tolerance_of

SolveEach = Callable[[Problem, Sequence[Any]], list[Solution | None]]

# Fewer sets than this gain little, and keep the very digits that `bound` gives.
_FEWEST = 8
# The solver's tolerances are in the leader's units, which suit spreads within this factor.
_ALIKE = 30
_ENDS, _OUTWARD = np.arange(2), np.array([[-1], [1]])


def together(problems: Sequence[Problem], solve_each: SolveEach) -> dict[Problem, Solution]:
    if len(problems) < _FEWEST or not Limits.of(problems[0]).curvatures:
        return {}
    alike: dict[Any, list[Problem]] = {}
    for problem in problems:
        bins: Bins = problem.data
        if bins.distribution is None and not np.isnan(bins.means).any():
            alike.setdefault((len(bins.means), *bins.edges[[0, -1]]), []).append(problem)
    groups = [group for group in alike.values() if len(group) >= _FEWEST]
    return {key: found for group in groups for key, found in _shared(group, solve_each).items()}


def _shared(problems: list[Problem], solve_each: SolveEach) -> dict[Problem, Solution]:
    # A small spread needs a fine grid, so this one's suits most.
    leader = sorted(problems, key=lambda problem: problem.data._units()[1])[len(problems) // 8]
    needs, unit = requirements(leader), leader.data._units()[1]
    if needs.target_reads_grid or not has_allowance(leader, needs) or len(needs.points) > 1:
        return {}
    problems = [p for p in problems if 1 / _ALIKE < p.data._units()[1] / unit < _ALIKE]
    # The allowance of an average is far below that of a point, for which the cells are counted.
    grid = first_grid(leader, needs, priced_cells(leader, needs) * (2 + len(needs.points)) // 3)
    fitted = [_monotone(problem.data, needs.limits.direction) for problem in problems]
    found = solve_each(staged(leader, plan=Plan(grid, is_priced=True)), fitted)

    runs, tolerance = rises_of(grid.inner) / grid.inner.widths, tolerance_of(leader, needs) / unit
    options = staged(leader, plan=Plan(tuple(grid.knots.tolist()))).options
    notes = needs.distribution.rounding_note(np.array(needs.trial._points_given))
    solutions = {}
    for problem, fit, own in zip(problems, fitted, found, strict=True):
        if own is None:
            continue
        bins, spread = problem.data, problem.data._units()[1]
        cells = allowances(bins, unit, grid, runs, list(own.points.values()), _ENDS, 0 * _ENDS)
        room = np.maximum(cells.sum(axis=1, keepdims=True), 0)
        ends = np.clip([own.attained + _OUTWARD * room, own.attained], *problem.natural_range())
        if np.abs(ends[0] - ends[1]).max() < 0.98 * tolerance * spread:
            errors = fit.means - bins.means
            is_met = np.abs(errors).max() < 3e-9 * spread
            solutions[problem] = replace(
                own,
                valid=ends[0],
                attained=ends[1],
                misfit=0.0 if is_met else float(bins.shares @ errors**2),
                fitted=None if is_met else fit.means,
                notes=notes,
                points={},
                tolerance=tolerance * spread,
                programs=dict.fromkeys(own.points, options),
            )
    return solutions


def _monotone(bins: Bins, direction: int) -> Bins:
    """The best fit under monotonicity alone. If it meets the other limits, it is the best."""
    best = monotone_fit(bins, direction)
    if np.array_equal(best, bins.means):
        return bins
    return bins.with_statistics(np.append(best, bins.statistics[len(best) :]))
