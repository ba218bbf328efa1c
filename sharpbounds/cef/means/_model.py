"""Bins as a program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sharpbounds_solvers import Affine, Program

from ..._base import Floats, InputError, Note, keyword, limits, phrase
from ...extend import Fit, Formulation, Problem, Region
from .._requirements import Needs, built, has_users_code
from .._restrictions import Curvature, direction, slope_range
from .._targets import Linear
from ..data import Bins
from ..grid import Basis, Curve, Lines, Steps, cells_to_follow, grids
from ._closed_forms import monotone_fit

# Without a curvature cap an extreme function has corners, which a grid follows less closely.
_CELLS, _CELLS_WITH_CORNERS = 100, 400
# Cells beside a jump are split until they hold less probability than this.
_FINEST = 5e-7


class Model(Curve):
    """What a restriction or target on `Bins` receives."""

    @classmethod
    def _of(cls, problem: Problem, region: Region | None) -> Model:
        return built(problem, _needs(problem), lambda n: cls(problem, region, _basis(problem, n)))

    def _need_distribution(self) -> None:
        if self.problem.data._is_unknown:
            raise InputError(
                "An average over x needs the distribution of x, and "
                f"{keyword('distribution', 'unknown')}. {phrase('Bound At(x) or Envelope()')}, or "
                "state a distribution."
            )

    def formulate(self, problem: Problem, keys: Sequence[Any]) -> Formulation:
        bins: Bins = problem.data
        basis, size = self._basis, len(self._basis.grid)
        centre, scale = bins._units()
        seen = ~np.isnan(bins.means)
        program = Program.box(np.full(size, -np.inf), np.full(size, np.inf))
        if bins._is_unknown:
            program, rows = _between_the_edges(program, basis, bins, direction(problem))
        else:
            rows = Affine.linear(self._rows(bins)[seen])
        weights = bins.shares[seen] / bins.shares[seen].sum()
        observed, guess = (
            (means - centre) / scale
            for means in (bins.means[seen], monotone_fit(bins, direction(problem)))
        )
        fit = Fit(rows, observed, weights, centre, scale, self._slack or 0, guess)
        values = Affine(
            Affine.of_columns(np.arange(size), size, scale).matrix, np.full(size, centre)
        )
        on_a_grid = isinstance(basis, Lines) or has_users_code(problem)
        notes = (_grid_note(basis),) if on_a_grid else ()
        formulation = Formulation(
            program, {("values",): values}, lambda x: basis.curve(values(x)), fit, scale, notes
        )
        if self.region is None:
            return formulation
        return formulation.within(*((limit - centre) / scale for limit in self.region))

    def _rows(self, bins: Bins) -> Floats:
        own: Bins = self.problem.data
        same = bins.edges is own.edges or np.array_equal(bins.edges, own.edges)
        return self._own_rows if same else self._basis.means(bins.edges)

    @cached_property
    def _own_rows(self) -> Floats:
        return self._basis.means(self.problem.data.edges)

    def accepts(self, problem: Problem, *, is_draw: bool) -> bool:
        bins, own = problem.data, self.problem.data
        if not isinstance(bins, Bins):
            return False
        if bins.x_distribution != own.x_distribution or bins._is_unknown != own._is_unknown:
            return False
        same_edges = np.array_equal(bins.edges, own.edges)
        if is_draw:
            # Lines integrate exactly over any bins, so draws share the sample's knots.
            return same_edges or isinstance(self._basis, Lines)
        if not same_edges:
            return False
        first, second = (_basis(p, _needs(p)) for p in (problem, self.problem))
        return first.same_as(second)

    def fit_rows(self, sample: Bins, draw: Bins) -> tuple[Floats, Floats] | None:
        fits = self.accepts(self.problem.with_data(draw), is_draw=True) and not draw._is_unknown
        if not fits or len(draw.means) != len(sample.means) or np.isnan(draw.means).any():
            return None
        centre, scale = sample._units()
        return self._rows(draw), (draw.means - centre) / scale

    @property
    def is_refinable(self) -> bool:
        # A user's target may be indexed by the grid, which must then stay as it is.
        lattice = getattr(self.problem.target, "_needs_lattice", False)
        return isinstance(self._basis, Steps) and lattice

    def refined(self, problem: Problem, points: Sequence[Floats]) -> Model | None:
        basis = self._basis
        if not self.is_refinable or not isinstance(basis, Steps):
            return None
        marked = np.zeros(len(basis.knots) - 1, dtype=bool)
        # An interior-point answer is never quite flat, and splitting all its cells would not end.
        least = 1e-4 if self._slack else 1e-7
        for point in points:
            jumps = np.abs(np.diff(point[basis.cell_columns])) > least
            # A function that is held smooth has no jump to find.
            if jumps.sum() <= 4 * len(problem.data.means) + 30 or not has_users_code(problem):
                marked |= np.append(jumps, False) | np.append(False, jumps)
        # A jump may also be hiding in the first or last cell of a bin, too narrow to be worth it.
        edges = np.isin(basis.knots, problem.data.edges)
        marked |= (edges[:-1] | edges[1:]) & bool(points)
        marked &= basis.law.masses(basis.knots) > _FINEST
        if not marked.any() or len(marked) + 8 * marked.sum() > 2 * limits.GRID:
            return None
        finer = Steps(basis.law, grids.split(basis.knots, basis.law, marked), basis.points)
        return Model(problem, self.region, finer)


def _needs(problem: Problem) -> Needs:
    bins: Bins = problem.data
    needs = Needs.of(problem, bins.edges)
    if not bins._is_unknown:
        return needs
    points = np.union1d(needs.points, bins.edges[np.isfinite(bins.edges)])
    return replace(needs, points=points)


def _basis(problem: Problem, needs: Needs) -> Basis:
    law, cells, target = problem.data.x_distribution, problem.options.grid, problem.target
    if not needs.slopes:
        if cells is None and isinstance(target, Linear):
            cells = cells_to_follow(law, needs.cuts, target._weight(law), _CELLS)
        lattice = (cells or _CELLS) if needs.lattice else None
        return grids.steps(law, needs.cuts, needs.points, lattice)
    probes = np.linspace(*grids.finite_span(law, needs.cuts), 101)
    caps = [r._caps(probes) for r in problem.restrictions if isinstance(r, Curvature)]
    cap = np.min([np.full(len(probes), np.inf), *caps], axis=0)
    bend = float(cap[np.isfinite(cap)].max(initial=0))
    slope = max((abs(limit) for limit in slope_range(problem) if np.isfinite(limit)), default=0)
    spread, smooth = problem.data._units()[1], np.isfinite(cap).all()
    turn = np.sqrt(spread / bend) if bend else np.inf
    turn = min(turn, spread / slope) if slope else turn
    cells = cells or (_CELLS if smooth else _CELLS_WITH_CORNERS)
    return grids.lines(law, np.union1d(needs.cuts, needs.points), needs.jumps(problem), cells, turn)


def _between_the_edges(
    program: Program, basis: Basis, bins: Bins, sign: int
) -> tuple[Program, Affine]:
    """Some distribution gives a bin any mean between a monotone function's values at its edges."""
    count, size = len(bins.means), program.columns
    program = program.with_columns([-np.inf] * count, [np.inf] * count)
    means = Affine.of_columns(size + np.arange(count), size + count)
    for edges, side, order in ((bins.edges[:-1], "right", 1), (bins.edges[1:], "left", -1)):
        finite = np.flatnonzero(np.isfinite(edges))
        gap = means[finite] - Affine.linear(basis.at(edges[finite], side))
        program = program.with_rows(
            gap.scaled(np.full(len(finite), float(sign * order))), 0, np.inf
        )
    return program, means


def _grid_note(basis: Basis) -> str:
    return Note(
        f"These are the ends among functions on a grid of {len(basis.grid):,} points. One off "
        "the grid can pass them slightly.",
        advice=f"Raise {keyword('grid')} to see by how much.",
        essential=True,
    )
