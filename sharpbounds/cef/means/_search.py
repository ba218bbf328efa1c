"""Ends for every function, and not only for those on a grid.

Local averages give valid ends, and true functions give attained ones. The grid is refined where
the extreme functions turn, until the two pairs agree.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sharpbounds_solvers import Infeasible, OutOfTime

from ..._base import Floats, Ints, Note, SolverError, limits
from ...extend import EitherSide, Options, Problem, Ratio, Region, Solution, Target
from ..grid import THINNEST, Grid, Requirements, stage_of, staged
from ._allowance import allowances, has_allowance
from ._closed_forms import monotone_fit
from ._model import CELLS, Plan, first_grid, requirements, rises_of
from ._refinement import changes_of_course, refined, turns_of, values_at
from ._tolerance import TOLERANCE, tolerance_of

Solve = Callable[[Problem], Solution]

# Steps on a uniform x are cheap to refine, so they aim at this share of the tolerance.
_AIM_OF_STEPS = 0.004
_ROUNDS = 5
# Seconds for one solve on a refined grid. The ends are valid without it.
_PATIENCE = 10.0
# An end this many spreads away is past what the solver can tell from infinity: as a rule, and
# where an outermost cell is thinner than it is taken to be.
_FAR = 1e8, 1e4
_BATCH = 24
_OUTWARD = np.array([[-1], [1]])
_FIT_NOTE = Note(
    "The closest fit was found on a grid, so the ends carry an estimated margin for its error."
)


def search(problem: Problem, solve: Solve, region: Region | None) -> Solution | None:
    if stage_of(problem):
        return None
    needs = requirements(problem)
    count = len(needs.points)
    limits.at_most(limits.WORK, count**2, f"{count:,} points, squared, make {{}}", "Ask for fewer.")
    found = _Search(problem, solve, needs, tolerance_of(problem, needs))
    is_priced = region is None and not needs.target_reads_grid and has_allowance(problem, needs)
    grid = first_grid(problem, needs, priced_cells(problem, needs) if is_priced else CELLS)
    is_remote = needs.can_spike and (needs.is_far_out(-1) or needs.is_far_out(1))
    is_exact = not (needs.is_smooth or needs.weights or is_remote)
    if region is None and not is_exact and not needs.target_reads_grid:
        with np.errstate(invalid="ignore"):
            try:
                solution = found.bracket(Plan(grid, is_priced))
            except SolverError as error:
                if isinstance(error.__cause__, OutOfTime):
                    raise
                # A few cells give valid ends too, and ask less of the solver.
                solution = found.bracket(Plan(Grid.of(needs, 8)))
    else:
        solution = solve(staged(problem, outer=True, plan=Plan(grid)))
        attained = solution.attained if is_exact else np.full_like(solution.valid, np.nan)
        solution = replace(solution, valid=found.trusted(solution.valid, grid), attained=attained)
    notes = needs.distribution.rounding_note(np.array(needs.trial._points_given))
    return replace(solution, points={}, notes=solution.notes + notes, tolerance=found.tolerance)


@dataclass(frozen=True, eq=False)
class _Search:
    problem: Problem
    solve: Solve
    needs: Requirements
    tolerance: Floats

    def bracket(self, plan: Plan) -> Solution:
        inner, outer = self._both(plan, None)
        shown = first = inner or outer
        assert first is not None and shown is not None
        if outer is None and not self._is_settled(shown):
            # Only the relaxation can show a misfit.
            shown = replace(shown, misfit=0.0, fitted=None)
        count, (low, high) = first.valid.shape[1], self.problem.natural_range()
        valid, attained = np.repeat([[low], [high]], count, 1) * 1.0, np.full((2, count), np.nan)
        is_cheap = not self.needs.is_smooth and self.needs.distribution.scipy is None
        aim = self.tolerance * (_AIM_OF_STEPS if is_cheap else 0.98)
        entries, notes, last = np.arange(count), first.notes, np.inf
        programs: dict[tuple[int, int], Options] = {}
        for rounds in range(_ROUNDS + 1):
            own_valid, own_attained, fit = self._ends(plan, inner, outer, entries)
            # A program that failed leaves what is known as it was.
            shown, is_known = fit or shown, ~np.isnan(own_attained)
            if fit is None or self._is_settled(fit):
                tighter = _OUTWARD * np.fmin(_OUTWARD * own_valid, _OUTWARD * valid[:, entries])
                own_valid = tighter if self._is_settled(shown) else valid[:, entries]
            valid[:, entries] = own_valid
            attained[:, entries] = np.where(is_known, own_attained, attained[:, entries])
            options = staged(self.problem, plan=Plan(tuple(plan.grid.knots.tolist()))).options
            programs |= {
                (end, int(entries[k])): options for end, k in np.argwhere(is_known).tolist()
            }
            notes += tuple(note for part in (inner, outer) if part for note in part.notes)
            gaps = np.where(np.isfinite(valid), np.abs(valid - attained) / aim, 0)[:, entries]
            is_open, worst = ~(gaps < 1), float(np.max(gaps))
            # Until a true function meets the data, progress is in how nearly one does.
            progress = inner.misfit - shown.misfit if inner and np.isnan(worst) else worst
            if (
                not is_open.any()
                or rounds == _ROUNDS
                or (rounds and not (inner and (outer or plan.is_priced)))
                or (rounds > 1 and last / 1.5 < progress <= last)
            ):
                break
            if rounds and inner and self._is_settled(inner) and not is_known.all():
                break
            if inner and plan.is_priced and not outer:
                scores = self._allowances(plan, inner, entries)[is_open].max(axis=0) / aim
                scores[scores < 0.02] = 0
            else:
                scores = changes_of_course(plan.grid, inner, outer, is_open)
            finer = refined(plan.grid, scores, np.nan_to_num(worst, nan=100))
            if finer is None:
                break
            # Where the data sit on a limit, prices can be huge and say little. Averages do better.
            is_doubted = not any(part and self._is_settled(part) for part in (inner, outer))
            is_priced = plan.is_priced and not outer and not rounds and worst < 30
            plan = Plan(finer, is_priced, is_doubted=is_doubted)
            entries, last = entries[is_open.any(axis=0)], progress
            inner, outer = self._both(plan, entries)
        valid = np.array([np.fmin(valid[0], attained[0]), np.fmax(valid[1], attained[1])])
        valid[:, np.isnan(first.valid[0])] = np.nan
        notes = tuple(dict.fromkeys(notes + (_FIT_NOTE,) * (not self._is_settled(shown))))
        valid, attained = np.clip([valid, attained], low, high)
        return replace(
            shown, valid=valid, attained=attained, shape=first.shape, notes=notes, programs=programs
        )

    def _ends(
        self, plan: Plan, inner: Solution | None, outer: Solution | None, entries: Ints
    ) -> tuple[Floats, Floats, Solution | None]:
        """Valid and attained ends from one grid, NaN where unknown; and whose fit they describe."""
        unknown = np.full((2, len(entries)), np.nan)
        tolerance = self.tolerance[entries] if np.size(self.tolerance) > 1 else self.tolerance
        if inner and plan.is_priced and self._is_settled(inner):
            room = np.maximum(self._allowances(plan, inner, entries).sum(axis=2), 0)
            valid = np.clip(inner.attained + _OUTWARD * room, *self.problem.natural_range())
            return valid, inner.attained, inner
        valid = self.trusted(outer.valid, plan.grid) if outer else unknown
        if not inner or not self._is_settled(inner):
            if not outer or self._is_settled(outer):
                return valid, unknown, outer
            if not inner:
                return valid + _OUTWARD * tolerance, unknown, outer
            # The best fit depends on the grid, and each program has its own. They close in on the
            # true one from either side, so the margin grows with what is left between them.
            apart = np.nan_to_num(np.abs(valid - inner.attained), posinf=0)
            is_exact = inner.misfit - outer.misfit <= 1e-9 * outer.misfit
            margin = 0 if is_exact else np.maximum(apart, 0.4 * tolerance)
            valid = _OUTWARD * (np.maximum(_OUTWARD * valid, _OUTWARD * inner.attained) + margin)
            return np.clip(valid, *self.problem.natural_range()), inner.attained, inner
        attained = inner.attained
        if np.isinf(valid).any():
            valid, escapes = self._in_the_tails(plan, inner, valid)
            attained = np.where(escapes, valid, attained)
        # If a true function passes the relaxation, one of the two has gone wrong in the arithmetic.
        is_wrong = _OUTWARD * (attained - valid) > tolerance + 1e-7 * np.abs(valid)
        return np.where(is_wrong, np.nan, valid), np.where(is_wrong, np.nan, attained), inner

    def trusted(self, ends: Floats, grid: Grid) -> Floats:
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

    def _allowances(self, plan: Plan, inner: Solution, entries: Ints) -> Floats:
        """Axes (end, entry, cell)."""
        bins, spline = self.problem.data, plan.grid.inner
        result = np.zeros((2, len(entries), len(spline.knots) - 1))
        found, runs = (
            sorted(inner.points, key=lambda pair: pair[1]),
            rises_of(spline) / spline.widths,
        )
        for batch in (found[k : k + _BATCH] for k in range(0, len(found), _BATCH)):
            (ends, own), points = np.array(batch).T, [inner.points[pair] for pair in batch]
            result[ends, own] = allowances(
                bins, bins._units()[1], plan.grid, runs, points, ends, entries[own]
            )
        return result

    def _both(self, plan: Plan, entries: Ints | None) -> tuple[Solution | None, Solution | None]:
        """The inner program and the outer, for some `entries` or at first for all.

        Either may fail. Only the outer can show that no function will do.
        """
        problem, errors = self.problem, list[Exception]()
        if entries is not None:
            options = replace(problem.options, time_limit=problem.options.time_limit or _PATIENCE)
            problem = replace(problem, target=_Entries(problem.target, entries), options=options)

        def solved(outer: bool) -> Solution | None:
            own = replace(plan, is_priced=plan.is_priced and not outer)
            try:
                return self.solve(staged(problem, outer=outer, plan=own))
            except (Infeasible, SolverError) as error:
                if entries is None and isinstance(error.__cause__, OutOfTime):
                    raise
                errors.insert(0 if outer else len(errors), error)
                return None

        if plan.is_priced:
            inner = solved(False)
            outer = None if inner and self._is_settled(inner) else solved(True)
        else:
            outer, inner = solved(True), solved(False)
        if len(errors) == 2 and entries is None:
            raise errors[0]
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


def priced_cells(problem: Problem, needs: Requirements) -> int:
    """Enough for an allowance, which is about a quarter of c h², to be within the tolerance."""
    (low, high), spread = needs.distribution.support, problem.data._units()[1]
    bend = np.abs(needs.limits.curvature_at(np.zeros(1))).max()
    return int(np.clip((high - low) * np.sqrt(0.25 * bend / (TOLERANCE * spread)), 125, 400))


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
