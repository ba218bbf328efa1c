"""Refining the splines' knots until their prices close the gap.

An upper end is found as the least of minus the target. Until `solution_of`, ends are in spreads.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpbounds_solvers import Failure, Infeasible, Minima, Session, deadline

from ...._base import Floats, Ints
from ....extend import Affine, Options, Problem, Solution
from ...grid import Requirements, staged
from .._model import Plan, first_grid
from .._refinement import PATIENCE, refined
from .._tolerance import AIM, TOLERANCE
from ._best_fit import BestFit, best_fit, first_fit
from ._floors import floors_of
from ._splines import Splines

SIGNS = np.array([1.0, -1.0])
_ROUNDS = 4
# How close to the best fit to come at first, in spreads.
_FIRST_RADIUS = 5e-6


def is_priced(problem: Problem, needs: Requirements) -> bool:
    """Whether the prices have a known kernel, and the restrictions are limits that can bound it."""
    said, bins = needs.limits, problem.data
    is_plain = needs.plain and needs.plain[0] in ("at", "mean", "gradient")
    if not is_plain or not said.is_complete or said.slack or needs.reads_grid or bins._is_unknown:
        return False
    has_floor = np.isfinite(said.values).any() and not said.direction
    if bins.distribution is not None and (has_floor or said.varies):
        return False
    held = needs.bends if said.curvatures else said.slopes
    if said.varies or len(said.breaks):
        # At a break, only a monotone function shows which side an end and its price belong to.
        is_free = np.isin(needs.points, said.breaks).any() and not said.direction
        is_sided = not len(said.breaks) or not (is_free or np.isfinite(said.slopes).all())
        return bool(len(said.curvatures) == 1 and is_sided and np.isfinite(held).all())
    if np.isfinite(held).all():
        return True
    # A convex function can spike at an end, and only a fair share of x can show that it does not.
    ends = needs.distribution.masses(np.union1d(needs.cuts, needs.points))[[0, -1]]
    is_hidden = needs.weights and (needs.can_spike or bins.distribution is not None)
    is_convex = said.curvatures and 0 in held and np.count_nonzero(~np.isnan(bins.means)) > 2
    return bool(is_convex and ends.min() > 1e-3 and not is_hidden)


def cells_within_tolerance(problem: Problem, needs: Requirements) -> float:
    """Under a cap c, cells of width h leave a gap of c h² / 4 at a point, and less in a mean."""
    gap = (
        np.abs(needs.bends).max()
        / (4 if len(needs.points) else 12)
        / (TOLERANCE * problem.data._units()[1])
    )
    return float(np.ptp(needs.distribution.span(needs.edges)) * np.sqrt(gap))


def first_splines(problem: Problem, needs: Requirements) -> Splines:
    cells = 125 if needs.limits.curvatures else 200
    if np.isfinite(needs.bends).all() and len(needs.points) > 20:
        # The extreme functions of many points turn everywhere, so refining would gain little.
        cells = int(np.clip(cells_within_tolerance(problem, needs), 60, 400))
    # A spline's bend is the same all through a cell, so a cap that varies costs it more.
    cells = max(cells, 300 * needs.limits.varies)
    if problem.data.distribution is not None:
        # A kernel is known only between knots.
        needs = replace(needs, cuts=np.union1d(needs.cuts, needs.points))
    grid = first_grid(problem, needs, cells, spikes=False)
    return Splines(grid, problem.data, *problem.data._units())


def priced(problem: Problem, needs: Requirements) -> Solution:
    """Raises `Failure` or `Infeasible` if the first program cannot be solved."""
    (splines, fit), count = first_fit(first_splines(problem, needs)), needs.expression.size
    if not np.isfinite(splines.cells.centres).all():
        raise Failure("A tail has no finite mean.")
    if needs.limits.varies and not np.isfinite(splines.caps).all():
        raise Failure("The cap is lifted somewhere.")
    settings = replace(problem.options.settings(), prices=True)

    def solved(ends: Ints, entries: Ints, band: float = 0.0) -> Minima:
        session = Session(settings)
        session.load(splines.program(fit.errors, band + fit.play))
        costs = Affine.linear(SIGNS[ends, None] * splines.target(ends, entries))
        return session.minimise(costs, keep_points=True)

    def refitted(radius: float) -> tuple[Splines, BestFit]:
        with deadline(settings.time_limit):
            return best_fit(splines, fit, radius)

    def proved(points: Floats) -> tuple[Floats, Floats]:
        """Raise the floors by these points' prices. Returns each cell's gap, and the doubts."""
        least, cells = floors_of(splines, points, SIGNS[ends], entries, fit.bins.edges, fit.means)
        doubts = fit.doubts(splines, points)
        floors[ends, entries] = np.fmax(floors[ends, entries], least - doubts)
        return cells, doubts

    (ends, entries), is_closest = np.indices((2, count)).reshape(2, -1), False
    programs: dict[tuple[int, int], Options] = {}
    try:
        found = solved(ends, entries)
    except Infeasible:
        splines, fit = refitted(_FIRST_RADIUS)
        found = solved(ends, entries)
    settings = replace(settings, time_limit=settings.time_limit or PATIENCE)
    zero, unit = splines.target_units
    known = SIGNS * (np.array(problem.natural_range()) - zero) / unit
    floors, reached = np.repeat(known[:, None], count, axis=1), np.empty((2, count))
    for remaining in reversed(range(_ROUNDS)):
        reached[ends, entries], shown, is_finite = found.values, fit, np.isfinite(found.values)
        if not is_finite.any():
            break
        ends, entries = ends[is_finite], entries[is_finite]
        points = np.array([point for point in found.points if point is not None])
        programs |= programs_of(problem, splines, ends, entries, points)
        scores, doubts = proved(points)
        gaps = np.abs(reached - floors)[ends, entries] / AIM
        if gaps.max() < 1 or not remaining:
            break
        ends, entries, scores, doubts = (a[gaps >= 1] for a in (ends, entries, scores, doubts))
        scores = scores.max(axis=0) * splines.can_split / AIM
        grid = refined(splines.grid, np.where(scores > 0.3 / len(scores), scores, 0), gaps.max())
        splines = replace(splines, grid=grid or splines.grid)
        try:
            if doubts.max() > AIM / 3 and not is_closest:
                (splines, fit), is_closest = refitted(0), True
            elif doubts.max() > AIM:
                # The ends turn on errors too small to be sure of. Looser ones have milder prices.
                proved(np.array(solved(ends, entries, fit.tilt).points))
                break
            elif grid is None:
                break
            found = solved(ends, entries)
        except (Infeasible, Failure):
            # What is known stays valid.
            break
    return replace(solution_of(problem, splines, shown, floors, reached), programs=programs)


def solution_of(
    problem: Problem, splines: Splines, fit: BestFit, floors: Floats, reached: Floats
) -> Solution:
    """`floors` and `reached` have axes (end, entry)."""
    zero, unit = splines.target_units
    both = zero + unit * SIGNS[:, None] * np.array([floors, reached])
    valid, attained = np.clip(both, *problem.natural_range()) + 0.0
    # Rounding may cross the ends of a single point.
    attained.sort(axis=0)
    valid = np.array([np.minimum(valid[0], attained[0]), np.maximum(valid[1], attained[1])])
    solution = Solution(valid, attained, "solver", splines.grid.needs.expression.shape)
    if not fit.is_misfit:
        return solution
    fitted = fit.means[~np.isnan(fit.means)]
    return replace(solution, misfit=(fit.length * fit.spread) ** 2, fitted=fitted)


def programs_of(
    problem: Problem, splines: Splines, ends: Ints, entries: Ints, points: Floats
) -> dict[tuple[int, int], Options]:
    """For `Solution.programs`: the knots, and the spline that attains each end."""
    keys = zip(ends.tolist(), entries.tolist(), strict=True)
    values = dict(zip(keys, splines.values(points), strict=True))
    plan = Plan(tuple(splines.grid.knots.tolist()), witnesses=(splines.basis, values))
    return dict.fromkeys(values, staged(problem, plan=plan).options)
