"""Many sets of bins on one grid, in one live program.

A spline integrates exactly over any bins, and its prices bound other functions on any knots. So
only the rows of the means change. A set whose gap is left open gets a search of its own later.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sharpbounds_solvers import Versions, priced_points

from ....extend import Affine, Problem, Solution
from ...data import Bins
from ...grid import Limits
from .._model import requirements
from .._tolerance import AIM, tolerance_of
from ._best_fit import BestFit
from ._floors import floors_of
from ._search import SIGNS, first_splines, is_priced, programs_of, solution_of

# Fewer sets than this gain little, and keep the very digits that `bound` gives.
_FEWEST = 8
# The solver's tolerances are in the leader's units, which suit spreads within this factor.
_ALIKE = 30
_ENDS = np.arange(2)


def together(problems: Sequence[Problem]) -> dict[Problem, Solution]:
    if len(problems) < _FEWEST or Limits.of(problems[0]).allows_steps:
        return {}
    alike: dict[Any, list[Problem]] = {}
    for problem in problems:
        bins: Bins = problem.data
        if bins.distribution is None and not np.isnan(bins.means).any():
            alike.setdefault((len(bins.means), *bins.edges[[0, -1]]), []).append(problem)
    groups = [group for group in alike.values() if len(group) >= _FEWEST]
    return {key: found for group in groups for key, found in _shared(group).items()}


def _shared(problems: list[Problem]) -> dict[Problem, Solution]:
    # A small spread needs a fine grid, so this one's suits most.
    leader = sorted(problems, key=lambda problem: problem.data._units()[1])[len(problems) // 8]
    needs = requirements(leader)
    if not is_priced(leader, needs) or needs.trial._reads_data or needs.expression.size > 1:
        return {}
    splines, entry = first_splines(leader, needs), np.zeros(1, dtype=np.intp)
    if splines.side or len(needs.limits.breaks):
        return {}
    problems = [p for p in problems if 1 / _ALIKE < p.data._units()[1] / splines.spread < _ALIKE]
    fits = [BestFit.monotone(problem.data, splines) for problem in problems]
    edges = np.array([problem.data.edges for problem in problems])
    means = np.array([fit.means for fit in fits])
    rows, values = zip(*map(splines.equations, edges, means), strict=True)
    target = splines.target(entry, entry)
    points = priced_points(
        splines.with_errors(),
        Versions(np.array(rows), np.array(values)),
        Affine.linear(target),
        leader.options.settings(),
    )
    reached = SIGNS * (points[:, :, : target.size] @ target[0])
    floors = np.column_stack(
        [floors_of(splines, points[:, k], SIGNS[k], entry, edges, means)[0] for k in (0, 1)]
    )
    solutions, tolerance = {}, tolerance_of(leader, needs) / splines.spread
    notes = needs.distribution.rounding_note(np.array(needs.trial._points_given))
    for problem, fit, floor, own, pair in zip(problems, fits, floors, reached, points, strict=True):
        spread = problem.data._units()[1]
        if np.abs(own - floor).max() < AIM * spread / splines.spread:
            solutions[problem] = replace(
                solution_of(problem, splines, fit, floor[:, None], own[:, None]),
                notes=notes,
                tolerance=tolerance * spread,
                programs=programs_of(problem, splines, _ENDS, 0 * _ENDS, pair),
            )
    return solutions
