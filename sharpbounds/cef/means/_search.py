"""Ends for every function, and not only for those on a grid.

Local averages give valid ends, and true functions give attained ones. The grid is refined where
the extreme functions turn, until the two pairs agree.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sharpbounds_solvers import Failure, Infeasible, OutOfTime

from ..._base import Floats, Ints, SolverError, limits
from ...extend import EitherSide, Options, Problem, Ratio, Region, Solution, Target
from ..grid import THINNEST, Grid, Requirements, stage_of, staged
from ._closed_forms import monotone_fit
from ._model import Plan, first_grid, requirements
from ._refinement import PATIENCE, changes_of_course, refined, turns_of, values_at
from ._tolerance import AIM, TOLERANCE, tolerance_of
from .priced import is_priced, priced

Solve = Callable[[Problem], Solution]

# Steps on a uniform x are cheap to refine, so they aim at this share of the tolerance.
_AIM_OF_STEPS = 0.004
_ROUNDS, _WITHIN_REACH = 5, 8
# An end this many spreads away is past what the solver can tell from infinity: as a rule, and
# where an outermost cell is thinner than it is taken to be.
_FAR = 1e8, 1e4
_OUTWARD = np.array([[-1], [1]])


def search(problem: Problem, solve: Solve, region: Region | None) -> Solution | None:
    if stage_of(problem):
        return None
    needs = requirements(problem)
    count = len(needs.points)
    limits.at_most(limits.WORK, count**2, f"{count:,} points, squared, make {{}}", "Ask for fewer.")
    found = _Search(problem, solve, needs, tolerance_of(problem, needs))
    with np.errstate(invalid="ignore"):
        solution = found.ends(region)
    notes = needs.distribution.rounding_note(np.array(needs.trial._points_given))
    return replace(solution, points={}, notes=solution.notes + notes)


@dataclass(frozen=True, eq=False)
class _Search:
    problem: Problem
    solve: Solve
    needs: Requirements
    tolerance: Floats

    def ends(self, region: Region | None) -> Solution:
        problem, needs, found = self.problem, self.needs, []
        if region is None and is_priced(problem, needs):
            # The two programs cope better with heavy tails, and can prove a contradiction.
            with _if_possible():
                found.append(replace(priced(problem, needs), tolerance=self.tolerance))
                is_exact = problem.data.distribution is None and not needs.limits.varies
                if self._gap(found[0]) < 1 or (found[0].misfit and is_exact):
                    return found[0]
        with _if_possible() if found else nullcontext():
            found.append(self._on_grids(region))
        return min(reversed(found), key=self._gap)

    def _gap(self, solution: Solution) -> float:
        """The widest, in tolerances."""
        gaps = np.abs(solution.valid - solution.attained) / solution.tolerance
        return float(np.where(solution.valid == solution.attained, 0, np.fmin(gaps, np.inf)).max())

    def _on_grids(self, region: Region | None) -> Solution:
        problem, needs, grid = self.problem, self.needs, first_grid(self.problem, self.needs)
        is_remote = needs.can_spike and (needs.is_far_out(-1) or needs.is_far_out(1))
        is_exact = not (needs.is_smooth or needs.weights or is_remote)
        if region is not None or is_exact or needs.target_reads_grid:
            solution = self.solve(staged(problem, outer=True, plan=Plan(grid)))
            attained = solution.attained if is_exact else np.full_like(solution.valid, np.nan)
            valid = self._trusted(solution.valid, grid)
            return replace(solution, valid=valid, attained=attained, tolerance=self.tolerance)
        with _if_possible(SolverError):
            return self._bracket(Plan(grid))
        # A few cells give valid ends too, and ask less of the solver.
        return self._bracket(Plan(Grid.of(needs, 8)))

    def _bracket(self, plan: Plan) -> Solution:
        inner, outer = self._both(plan, None)
        first = inner or outer
        assert first is not None
        # Only the relaxation can show a misfit.
        shown = first if self._is_settled(first) else replace(first, misfit=0.0, fitted=None)
        count, (low, high) = first.valid.shape[1], self.problem.natural_range()
        widest = np.repeat([[low], [high]], count, 1) * 1.0
        valid, attained = widest.copy(), np.full((2, count), np.nan)
        is_cheap = not self.needs.is_smooth and self.needs.distribution.scipy is None
        aim = _AIM_OF_STEPS if is_cheap else AIM / TOLERANCE
        entries, notes, last = np.arange(count), first.notes, np.inf
        programs: dict[tuple[int, int], Options] = {}
        for rounds in range(_ROUNDS + 1):
            own_valid, own_attained, fit = self._ends(plan, inner, outer, entries)
            if fit and self._is_settled(shown) and not self._is_settled(fit):
                # The ends so far were those of data that no function meets.
                valid = widest.copy()
            # A program that failed leaves what is known as it was.
            shown, is_known = fit or shown, ~np.isnan(own_attained)
            valid[:, entries] = _OUTWARD * np.fmin(
                _OUTWARD * own_valid, _OUTWARD * valid[:, entries]
            )
            attained[:, entries] = np.where(is_known, own_attained, attained[:, entries])
            options = staged(self.problem, plan=Plan(tuple(plan.grid.knots.tolist()))).options
            programs |= {
                (end, int(entries[k])): options for end, k in np.argwhere(is_known).tolist()
            }
            notes += tuple(note for part in (inner, outer) if part for note in part.notes)
            # At the edge of what is feasible, the attained ends may be as far out again.
            tolerance = self.tolerance / (1 if self._is_settled(shown) else 2)
            gaps = np.abs(valid - attained) / (aim * tolerance)
            gaps = np.where(np.isfinite(valid), gaps, 0)[:, entries]
            is_open, worst = ~(gaps < 1), float(np.max(gaps))
            # Until a true function meets the data, progress is in how nearly one does.
            progress = inner.misfit - shown.misfit if inner and np.isnan(worst) else worst
            if (
                not is_open.any()
                or rounds == _ROUNDS
                or (rounds and not (inner and outer))
                or (rounds > 1 and last / 1.5 < progress <= last)
                or (rounds and inner and self._is_settled(inner) and not is_known.all())
                # Under a misfit the gap falls slowly, and each round costs far more than the last.
                or (rounds and not self._is_settled(shown) and worst > _WITHIN_REACH)
            ):
                break
            scores = changes_of_course(plan.grid, inner, outer, is_open)
            finer = refined(plan.grid, scores, np.nan_to_num(worst, nan=100))
            if finer is None:
                break
            is_doubted = not any(part and self._is_settled(part) for part in (inner, outer))
            plan = Plan(finer, is_doubted=is_doubted)
            entries, last = entries[is_open.any(axis=0)], progress
            inner, outer = self._both(plan, entries)
        valid = np.array([np.fmin(valid[0], attained[0]), np.fmax(valid[1], attained[1])])
        valid[:, np.isnan(first.valid[0])] = np.nan
        valid, attained = np.clip([valid, attained], low, high)
        shown = replace(shown, shape=first.shape, notes=tuple(dict.fromkeys(notes)))
        return replace(
            shown, valid=valid, attained=attained, tolerance=tolerance, programs=programs
        )

    def _ends(
        self, plan: Plan, inner: Solution | None, outer: Solution | None, entries: Ints
    ) -> tuple[Floats, Floats, Solution | None]:
        """Valid and attained ends from one grid, NaN where unknown; and whose fit they describe."""
        unknown = np.full((2, len(entries)), np.nan)
        tolerance = self.tolerance[entries] if np.size(self.tolerance) > 1 else self.tolerance
        valid = self._trusted(outer.valid, plan.grid) if outer else unknown
        if not inner or not self._is_settled(inner):
            if not outer or self._is_settled(outer):
                return valid, unknown, outer
            # The relaxation's ends cover the best fit only if it knew how well a function can do.
            return (valid, inner.attained, inner) if inner else (unknown, unknown, outer)
        attained = inner.attained
        if np.isinf(valid).any():
            valid, escapes = self._in_the_tails(plan, inner, valid)
            attained = np.where(escapes, valid, attained)
        # If a true function passes the relaxation, one of the two has gone wrong in the arithmetic.
        is_wrong = _OUTWARD * (attained - valid) > tolerance + 1e-7 * np.abs(valid)
        return np.where(is_wrong, np.nan, valid), np.where(is_wrong, np.nan, attained), inner

    def _trusted(self, ends: Floats, grid: Grid) -> Floats:
        """A relaxation's ends, less any that rest on probabilities too small to compute with."""
        if self.needs.distribution.scipy is None or self.problem.data._is_unknown:
            return ends
        is_thin = self.needs.distribution.masses(grid.knots)[[0, -1]].min() < THINNEST
        centre, spread = self.problem.data._units()
        far = (
            (_FAR[bool(is_thin and self.needs.can_spike)] + abs(centre) / spread)
            * self.tolerance
            / TOLERANCE
        )
        return np.where(_OUTWARD * ends > far, np.c_[list(self.problem.natural_range())], ends)

    def _both(self, plan: Plan, entries: Ints | None) -> tuple[Solution | None, Solution | None]:
        """The inner program and the outer, for some `entries` or at first for all.

        Either may fail. Only the outer can show that no function will do.
        """
        problem, errors = self.problem, list[Exception]()
        if entries is not None:
            options = replace(problem.options, time_limit=problem.options.time_limit or PATIENCE)
            problem = replace(problem, target=_Entries(problem.target, entries), options=options)

        def solved(outer: bool, own: Plan) -> Solution | None:
            try:
                return self.solve(staged(problem, outer=outer, plan=own))
            except (Infeasible, SolverError) as error:
                if entries is None and isinstance(error.__cause__, OutOfTime):
                    raise
                errors.append(error)
                return None

        inner = solved(False, plan)
        if inner and not self._is_settled(inner):
            plan = replace(plan, reached=inner.misfit)
        outer = solved(True, plan)
        if len(errors) == 2 and entries is None:
            raise errors[1]
        return inner, outer

    def _is_settled(self, solution: Solution) -> bool:
        """Whether its fit is as good as monotonicity alone allows, which no grid affects."""
        if solution.fitted is None:
            return True
        bins = self.problem.data
        best = monotone_fit(bins, self.needs.limits.direction)
        return bool(np.abs(solution.fitted - best).max() <= 1e-7 * bins._units()[1])

    def _in_the_tails(self, plan: Plan, inner: Solution, ends: Floats) -> tuple[Floats, Any]:
        """A gradient's ends, and which are shown to be infinite.

        It runs off if the function can pile some of an open bin's mean ever further out, as the
        extreme function then does in the last cell. If steps cannot, they are level there.
        """
        needs, basis, escapes = self.needs, plan.grid.inner, np.zeros(ends.shape, dtype=bool)
        tails = [k for k in (0, -1) if np.isinf(plan.grid.knots[k])]
        if not (
            needs.plain and needs.plain[0] == "gradient" and needs.limits.is_complete and tails
        ):
            return ends, escapes
        for (end, _), point in inner.points.items():
            turns = turns_of(basis, values_at(basis, needs, [point])[:, 0], needs)
            escapes[end] = np.isinf(ends[end]) & (turns[tails] > 1e-3).any()
        is_level = np.isinf(ends) & np.isfinite(inner.attained) & ~escapes
        if is_level.any() and not needs.is_smooth:
            level = staged(self.problem, outer=True, plan=replace(plan, has_level_tails=True))
            ends = np.where(is_level, self.solve(level).valid, ends)
        return ends, escapes


@contextmanager
def _if_possible(kinds: Any = (Infeasible, Failure, SolverError)) -> Iterator[None]:
    """Another route is tried after any failure but the user's own time limit."""
    try:
        yield
    except kinds as error:
        if OutOfTime in (type(error), type(error.__cause__)):
            raise


@dataclass(frozen=True, eq=False, repr=False)
class _Entries(Target):
    """Some entries of a target, read by rows."""

    target: Target
    entries: Ints

    def expression(self, model: Any) -> Any:
        import cvxpy as cp

        given = self.target.expression(model)
        kind = type(given) if isinstance(given, Ratio | EitherSide) else None
        parts = [
            cp.Expression.cast_to_const(p) for p in (vars(given).values() if kind else [given])
        ]
        places = np.broadcast_arrays(*(np.arange(part.size).reshape(part.shape) for part in parts))
        chosen = [
            cp.vec(p, "C")[at.ravel()[self.entries]] for p, at in zip(parts, places, strict=True)
        ]
        return kind(*chosen) if kind else chosen[0]

    def expression_range(self, problem: Problem) -> tuple[float, float]:
        return self.target.expression_range(replace(problem, target=self.target))

    def transform_ends(self, values: Floats) -> Floats:
        return self.target.transform_ends(values)
