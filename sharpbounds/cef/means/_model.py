"""Bins as a program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._base import Floats
from ...extend import Affine, Fit, Formulation, Problem, Program, Region
from ..data import Bins
from ..grid import BENDS, GRID_NOTE, Basis, Curve, Grid, Requirements, Spline, Steps, stage_of
from ._closed_forms import monotone_fit

CELLS = 100
# A relaxation drops any limit this large, which a solver could not hold beside the others.
_HUGE = 1e10


@dataclass(frozen=True)
class Plan:
    """One program of a search.

    Attributes:
        grid: A result keeps only its knots, which can be pickled.
        witnesses: A basis, and the values on it that attain each (end, entry), if they were kept.
        has_level_tails: Whether the function is known to be constant far out in each open bin.
        is_doubted: Whether the data misfit on a coarser grid.
        reached: For a relaxation, the least misfit that a true function was seen to have.
    """

    grid: Any
    witnesses: Any = field(default=None, compare=False)
    has_level_tails: bool = False
    is_doubted: bool = False
    reached: float = 0.0


class Model(Curve):
    """What a restriction or target on `Bins` receives."""

    _plan: Plan

    @classmethod
    def _of(cls, problem: Problem, region: Region | None) -> Model:
        """Outside a search, as in a draw, the model holds true functions wherever it can."""
        stage = stage_of(problem)
        plan: Plan = stage.plan if stage else Plan(None)
        if not isinstance(plan.grid, Grid):
            grid = first_grid(problem, requirements(problem))
            plan = replace(plan, grid=replace(grid, knots=np.array(plan.grid)) if stage else grid)
        outer = stage.outer if stage else plan.grid.needs.target_reads_grid
        model = cls(problem, region, plan.grid.outer if outer else plan.grid.inner)
        model._plan, model.keeps_points = plan, stage is not None
        return model

    def _trial_basis(self) -> Basis:
        knots = np.linspace(*self._distribution.span(self.problem.data.edges), 2 * CELLS)
        return Steps(self._distribution, knots, knots[[0, -1]])

    def formulate(self, problem: Problem, keys: Sequence[Any]) -> Formulation:
        bins: Bins = problem.data
        if (stage := stage_of(problem)) and isinstance(stage.plan.grid, Grid):
            self._plan = stage.plan
        plan, needs = self._plan, self._plan.grid.needs
        centre, scale = bins._units()
        # Under a misfit the smaller program is the steadier, and in draws the quicker.
        has_slopes = stage and BENDS in keys and not plan.is_doubted
        program, levels, slopes = self._columns if has_slopes else self._bare_columns
        values = Affine(scale * levels.matrix, np.full(len(levels), centre))
        program = self._with_tails(program, values, slopes, scale)
        slopes = Affine.linear(scale * slopes.matrix)
        program, definitions = self._definitions(keys, program, values, needs.limits, slopes)
        seen = ~np.isnan(bins.means)
        if bins._is_unknown:
            program, rows = self._between_the_edges(program, levels, bins)
        else:
            rows = Affine.linear(self._rows(bins)[seen])
        if stage and stage.outer and not bins._is_unknown:
            program, rows = self._with_hidden_mass(program, rows)
        weights = bins.shares[seen] / bins.shares[seen].sum()
        best = monotone_fit(bins, needs.limits.direction)
        observed, guess = (bins.means[seen] - centre) / scale, (best - centre) / scale
        formulation = Formulation(
            program,
            definitions,
            lambda point: self._basis.curve(values(point)),
            Fit(
                rows,
                observed,
                weights,
                centre,
                scale,
                needs.limits.slack or 0,
                guess,
                plan.is_doubted,
                plan.reached,
            ),
            scale,
            (GRID_NOTE,) if needs.reads_grid or needs.target_reads_grid else (),
            tighten=_without_huge_limits if stage and stage.outer else None,
        )
        if self.region is None:
            return formulation
        return formulation.within(*((limit - centre) / scale for limit in self.region))

    @cached_property
    def _sizes(self) -> Floats:
        if self.problem.data._is_unknown:
            return np.ones(len(self._basis.grid))
        return sizes_of(self._basis, self._plan.grid.needs)

    @cached_property
    def _bare_columns(self) -> tuple[Program, Affine, Affine]:
        """A column for each value; and the values and slopes as maps, in the program's units."""
        size = len(self._sizes)
        levels = Affine.of_columns(np.arange(size), size, self._sizes)
        free = np.full(size, np.inf)
        return Program.box(-free, free), levels, levels.combined(self._basis.slopes.rows)

    @cached_property
    def _columns(self) -> tuple[Program, Affine, Affine]:
        """The same, with a column for each slope, so that no refined cell can hide a bend."""
        basis, sizes = self._basis, self._sizes
        size, index = len(sizes), np.arange(len(sizes))
        rises = rises_of(basis) * np.maximum(sizes[1:], sizes[:-1])
        count, free = 2 * size - 1, np.full(2 * size - 1, np.inf)
        columns = np.column_stack([index[:-1], index[1:], size + index[:-1]]).ravel()
        terms = np.column_stack([-sizes[:-1], sizes[1:], -rises]).ravel()
        links = Affine.linear(sparse.csr_array((terms, columns, 3 * index), (size - 1, count)))
        return (
            Program.box(-free, free).with_rows(links, 0, 0),
            Affine.of_columns(index, count, sizes),
            Affine.of_columns(size + index[:-1], count, rises / basis.widths),
        )

    def _with_tails(
        self, program: Program, values: Affine, slopes: Affine, scale: float
    ) -> Program:
        """What the limits imply for the last slope before a long tail."""
        basis, said = self._basis, self._plan.grid.needs.limits
        for side, k in ((-1, 0), (1, -1)):
            if not self._plan.grid._is_long(k):
                continue
            end, outwards = self._plan.grid.knots[k], slopes[[k]].scaled(np.array([side * scale]))
            is_line = isinstance(basis, Spline)
            if self._plan.has_level_tails or (is_line and not self._has_a_mean(k)):
                program = program.with_rows(outwards, 0, 0)
            # A line carries on as it is, and a convex function at least as steeply.
            least, most = said.curvature_at(np.array([basis.grid[k]]))
            bows = not (said.varies or len(said.breaks))
            for sign, limit, bow in zip((-1, 1), said.values, (-most[0], least[0]), strict=True):
                if np.isfinite(limit) and (is_line or (bows and bow >= 0)):
                    rate = np.array([1 / abs(end - basis.grid[k])])
                    reached = (outwards - values[[k]].scaled(-rate)).scaled(np.array([1.0 * sign]))
                    program = program.with_rows(reached, -np.inf, sign * limit * rate)
        return program

    def _with_hidden_mass(self, program: Program, rows: Affine) -> tuple[Program, Affine]:
        """Past a far point, a spike of any height can move a mean. No solver could find it."""
        needs = self._plan.grid.needs
        said = needs.limits
        for side, k in ((-1, 0), (1, -1)):
            if needs.is_far_out(side):
                bends = np.ravel(said.curvature_at(self._basis.grid[[k]]))
                is_free = np.isinf([said.values, said.slopes[::side], bends]).all(axis=0)
                program = program.with_columns(*np.where(is_free, [-np.inf, np.inf], 0))
                last = Affine.of_columns([program.columns - 1] * len(rows), program.columns)
                rows -= last.scaled(-np.eye(len(rows))[k])
        return program, rows

    def _has_a_mean(self, k: int) -> bool:
        tail = self._plan.grid.knots[-2:] if k else self._plan.grid.knots[:2]
        return bool(np.isfinite(self._distribution.averages(tail, lambda x, _: [x])).all())

    def _between_the_edges(
        self, program: Program, levels: Affine, bins: Bins
    ) -> tuple[Program, Affine]:
        """Some distribution gives a bin any mean between a monotone function's ends there."""
        count, size, basis = len(bins.means), program.columns, self._basis
        program = program.with_columns([-np.inf] * count, [np.inf] * count)
        means = Affine.of_columns(size + np.arange(count), size + count)
        sign, edges = (
            self._plan.grid.needs.limits.direction,
            np.clip(bins.edges, *basis.knots[[0, -1]]),
        )
        for ends, side, order in ((edges[:-1], "right", 1), (edges[1:], "left", -1)):
            # An average says nothing of the height at the far end of an open bin.
            finite = np.flatnonzero(np.isin(ends, basis.grid) | isinstance(basis, Spline))
            gap = means[finite] - levels.combined(basis.at(ends[finite], side))
            program = program.with_rows(
                gap.scaled(np.full(len(finite), 1.0 * sign * order)), 0, np.inf
            )
        return program, means

    def _rows(self, bins: Bins) -> Floats:
        own: Bins = self.problem.data
        same = bins.edges is own.edges or np.array_equal(bins.edges, own.edges)
        return self._own_rows if same else self._basis.means(bins.edges) * self._sizes

    @cached_property
    def _own_rows(self) -> Floats:
        return self._basis.means(self.problem.data.edges) * self._sizes

    def accepts(self, problem: Problem, *, is_draw: bool) -> bool:
        bins, own = problem.data, self.problem.data
        if not is_draw or not isinstance(bins, Bins):
            is_same = problem.restrictions == self.problem.restrictions
            # A stage names its grid, which the engine has compared.
            return bins is own and (is_same or stage_of(problem) is not None)
        if bins.x_distribution != own.x_distribution or bins._is_unknown != own._is_unknown:
            return False
        # A spline integrates exactly over any bins, so draws share the sample's knots.
        is_shared = isinstance(self._basis, Spline) or self._plan.grid.needs.target_reads_grid
        return is_shared or np.array_equal(bins.edges, own.edges)

    def fit_rows(self, sample: Bins, draw: Bins) -> tuple[Floats, Floats, Floats] | None:
        fits = self.accepts(self.problem.with_data(draw), is_draw=True) and not draw._is_unknown
        if not fits or len(draw.means) != len(sample.means) or np.isnan(draw.means).any():
            return None
        centre, scale = sample._units()
        return self._rows(draw), (draw.means - centre) / scale, draw.shares


def rises_of(basis: Basis) -> Floats:
    """How far a unit of each slope's column lifts the function, where `sizes_of` is 1."""
    rises = np.sqrt(np.minimum(basis.widths / basis.typical_width, 1))
    return np.where(basis.slopes.is_sudden, 1, rises)


def sizes_of(basis: Basis, needs: Requirements) -> Floats:
    """The unit of each value's column. In a thin tail the function can be very large."""
    distribution, said = needs.distribution, needs.limits
    if distribution.scipy is None or np.isfinite(said.values).all():
        return np.ones(len(basis.grid))
    (low, high), (starts, stops) = distribution.span(needs.edges), basis.supports
    masses, shares = basis.masses, distribution.masses(needs.edges)
    beyond = np.minimum(masses.cumsum() / shares[0], masses[::-1].cumsum()[::-1] / shares[-1])
    # A large unit would blur a target that reads the function there.
    most = 1e4 if needs.is_far_out(-1) or needs.is_far_out(1) else 1e6
    sizes = np.clip(1e-4 / np.maximum(beyond, 1e-99), 1, most)
    if not needs.can_spike:
        away = np.maximum(np.maximum(starts - high, low - stops), 0) / (high - low)
        sizes = np.minimum(sizes, 1 + away**2)
    # A value of no weight is as large as those inside it.
    heavy = np.flatnonzero(masses > 0)
    return np.asarray(sizes[np.clip(np.arange(len(sizes)), heavy[0], heavy[-1])])


def requirements(problem: Problem) -> Requirements:
    bins: Bins = problem.data
    needs = Requirements.of(problem, Model(problem, None, None), bins.edges)
    if not bins._is_unknown:
        return needs
    low, high = needs.distribution.span(bins.edges)
    edges = bins.edges[(bins.edges >= low) & (bins.edges <= high)]
    return replace(needs, points=np.union1d(needs.points, edges))


def first_grid(
    problem: Problem, needs: Requirements, cells: int = CELLS, *, spikes: bool = True
) -> Grid:
    turn, spread = np.inf, problem.data._units()[1]
    if needs.is_smooth:
        probes = np.linspace(*needs.distribution.span(needs.edges), 101)
        bends, slopes = np.abs(needs.limits.curvature_at(probes)), np.abs(needs.limits.slopes)
        bend, slope = (part[np.isfinite(part)].max(initial=1e-300) for part in (bends, slopes))
        turn = min(spread**0.5 / bend**0.5, spread / max(slope, 1e-100))
    return Grid.of(needs, problem.options.grid or cells, turn, spikes=spikes)


def _without_huge_limits(program: Program, _: Sequence[Affine]) -> Program:
    """They come from tails with no finite mean or variance, or nearly none."""
    most = _HUGE * abs(program.matrix).max(axis=1).toarray().ravel()
    return program.replace(
        row_lower=np.where(program.row_lower < -most, -np.inf, program.row_lower),
        row_upper=np.where(program.row_upper > most, np.inf, program.row_upper),
    )
