"""Joint bins as a program in F(t | x), the distribution of the child's rank given the parent's.

The outer program holds F's averages over cells in both ranks. Those of any true F meet every
built-in restriction, so its ends are valid on any grid. The inner program holds an F that is
linear between nodes in t, so its ends are attained.

Averaging over an x-cell keeps a distribution feasible unless a restriction speaks of slopes, so
the cells between the table's edges and the target's own points are then exact. The same holds in
t for a probability, unless a restriction speaks of the mean rank.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base import Floats, InputError, Note, check, limits
from ...extend import Affine, Formulation, Problem, Program, Region, differences
from .._targets import At, Envelope, Mean, Probability, Quantile, RankMatrix
from ..data import RANKS, JointBins, rank_interval
from ..grid import GRID_NOTE, Basis, Curve, Limits, Requirements, Steps, joined, stage_of
from . import _closed_forms as exact
from ._grids import crowded, inner_basis, outer_bases
from ._table import cdf_limits, fit_of, is_plain, leaves_the_mean_free

# The plan of a stage whose functions are flat within parents' bins, as the lowest gradient's is.
FLAT = "flat"
# Cells for the parents and for the children, and fewer where a target takes dozens of solves.
_CELLS, _CELLS_FOR_MANY = (32, 56), (20, 40)
_TARGET_NOTE = Note(
    "The target reads the distribution on a grid, so its ends hold for that grid only.",
    essential=True,
)


def requirements(problem: Problem) -> Requirements:
    return Requirements.of(problem, JointModel(problem, None), problem.data.parent_edges)


def is_exact(problem: Problem) -> bool:
    """Whether one small program gives the sharp ends."""
    reads_points = type(problem.target) in (Probability, RankMatrix, Quantile)
    return reads_points and leaves_the_mean_free(problem)


def is_bracketed(problem: Problem, needs: Requirements) -> bool:
    """Whether both programs are needed. They cannot share a target that sees the grid."""
    return not needs.target_reads_grid and not is_exact(problem)


def fastest_solver(needs: Requirements) -> str:
    """Clarabel's interior point wins on a full grid."""
    return "clarabel" if needs.needs_lattice else "highs"


class JointModel(Curve):
    """What a restriction or target on `JointBins` receives. `values` is the child's mean rank."""

    _needs: Requirements

    def __init__(
        self,
        problem: Problem,
        region: Region | None,
        basis: Basis | None = None,
        cuts: Floats | None = None,
        marks: Floats | None = None,
        coarse: Basis | None = None,
    ) -> None:
        """`cuts` divide the child's rank into cells, and include `marks`, at which F is read.

        F is held on `basis` as the mean rank is, or else on a `coarse` one.
        """
        super().__init__(problem, region, basis)
        self._coarse = coarse
        # Outside a search the model serves to refute, which only a relaxation can do.
        self._is_outer = getattr(stage_of(problem), "outer", True)
        edges = problem.data.child_edges
        self._child_cuts, self._marks = (edges if some is None else some for some in (cuts, marks))

    @classmethod
    def _of(cls, problem: Problem, region: Region | None) -> JointModel:
        needs, stage, target = requirements(problem), stage_of(problem), type(problem.target)
        if stage and stage.plan == FLAT:
            needs = replace(needs, weights=())
        given, is_many = problem.options.grid, target in (Envelope, RankMatrix)
        cells, count = (given, given) if given else _CELLS_FOR_MANY if is_many else _CELLS
        is_outer = stage is None or stage.outer
        basis, coarse = outer_bases(needs, cells) if is_outer else (inner_basis(needs, cells), None)
        assert isinstance(needs.trial, JointModel)
        cuts = marks = needs.trial._marks
        has_corners = target in (At, Mean) and region is None
        if has_corners:
            cuts = joined(cuts, exact.corners(problem), 1e-6)
        if not is_exact(problem) and not (has_corners and is_plain(problem)):
            count *= 1 if needs.needs_lattice or given else 2
            cuts = joined(cuts, crowded(problem.data.child_edges, count), 1e-3)
        model = cls(problem, region, basis, cuts, marks, coarse)
        model._needs = needs
        limits.at_most(
            limits.VARIABLES // 4,
            int(np.prod(model._shape)),
            "The grid of both ranks would have {} points",
            "Use a coarser grid, or fewer bins or points.",
        )
        return model

    def _trial_basis(self) -> Basis:
        knots = np.linspace(0, 100, 2 * _CELLS[0])
        self._child_cuts = np.union1d(knots, self._marks)
        return Steps(RANKS, knots, knots[[0, -1]])

    @property
    def cdf(self) -> Any:
        """F(t | x), with `grid` down the side and `child_grid` across. It is linear in between."""
        self._reads_grid = True
        return self.variable(("cdf", "matrix"), self._shape)

    @property
    def child_grid(self) -> Floats:
        """The child ranks t at which `cdf` is held."""
        self._reads_grid = True
        return self._nodes[: self._shape[1]].copy()

    def probability(self, child: tuple[float, float], parent: tuple[float, float]) -> Any:
        """The chance that the child's rank is in `child`, given the parent's is in `parent`."""
        return self._chances(rank_interval("child", child), rank_interval("parent", parent), ())

    def probabilities(self, child_cuts: Any, parent_cuts: Any) -> Any:
        """The same between consecutive cuts of each rank, with a row for each group of parents."""
        child, parent = (
            tuple(RANKS.checked_points(name, check.increasing(name, cuts)).tolist())
            for name, cuts in (("child_cuts", child_cuts), ("parent_cuts", parent_cuts))
        )
        return self._chances(child, parent, (len(parent) - 1, len(child) - 1))

    def quantile(self, tau: float, parent: tuple[float, float]) -> Any:
        """A quantile of the child's rank. It is not linear, so it must be the whole of a target."""
        if not self._is_trial:
            raise InputError("A quantile has no linear expression.", "Use a probability instead.")
        return self.variable(("quantile", tau, parent), ())

    def _chances(self, child: tuple[float, ...], parent: tuple[float, ...], shape: Any) -> Any:
        self._cuts += parent
        self._marks = np.union1d(self._marks, child) if self._is_trial else self._marks
        return self.variable(("chances", child, parent, shape), shape)

    def _order(self) -> list[Any]:
        parents, children = self._shape
        return [self.variable(("falls",), ((parents - 1) * children,)) >= 0] if parents > 1 else []

    @cached_property
    def _nodes(self) -> Floats:
        cuts = self._child_cuts
        return np.union1d((cuts[:-1] + cuts[1:]) / 2, self._marks) if self._is_outer else cuts

    @property
    def _parents(self) -> Basis:
        return self._coarse or self._basis

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self._parents.grid), len(self._nodes)

    def _at_child(self, ranks: Any) -> Floats:
        """Rows that give F at some child ranks."""
        return np.array(
            [np.interp(ranks, self._nodes, unit) for unit in np.eye(len(self._nodes))]
        ).T

    def accepts(self, problem: Problem, *, is_draw: bool) -> bool:
        own = self.problem
        # The grid follows the data and the restrictions' settings.
        return problem.data is own.data and problem.restrictions == own.restrictions

    def formulate(self, problem: Problem, keys: Sequence[Any]) -> Formulation:
        table: JointBins = problem.data
        (parents, children), nodes = self._shape, self._nodes
        size = parents * children
        cell = np.arange(size).reshape(parents, children)
        # The rows below hold F between its ends. Saying so again would slow an interior point.
        room = np.inf if self._needs.needs_lattice else 0.5
        lower, upper = np.where(nodes % 100 == 0, nodes / 100, [[0.5 - room], [0.5 + room]])
        program = Program.box(np.tile(lower, parents), np.tile(upper, parents))
        program = program.with_rows(
            Affine.linear(differences(cell[:, 1:], cell[:, :-1], size)), 0, np.inf
        )
        # At the table's own edges the data already make the child's rank uniform.
        exact_data = self.region is None and is_plain(problem)
        uniform = nodes[~np.isin(nodes, table.child_edges if exact_data else [0, 100])]
        margin = _kron(self._parents.masses[None], self._at_child(uniform))
        program = program.with_rows(Affine.linear(margin), uniform / 100, uniform / 100)
        rows = _kron(
            self._parents.means(table.parent_edges), self._at_child(table.child_edges[1:-1])
        )
        widths = np.diff(self._child_cuts)
        if self._is_outer:
            areas = np.bincount(
                nodes.searchsorted(self._child_cuts[1:] - widths / 2 - 1e-12), widths, children
            )
        else:
            areas = np.convolve(widths, [0.5, 0.5])
        means = Affine(_kron(sparse.eye(parents), -areas[None]), np.full(parents, 100.0))
        if self._needs.is_smooth:
            program, means = self._with_own_columns(program, means)
        program, definitions = self._definitions(keys, program, means, Limits(values=(0, 100)))
        for key in keys:
            if key[0] == "cdf":
                definitions[key] = Affine.of_columns(cell, size)
            elif key[0] == "falls":
                definitions[key] = Affine.linear(differences(cell[:-1], cell[1:], size))
            elif key[0] == "chances":
                between = np.diff(self._at_child(key[1]), axis=0)
                definitions[key] = Affine.linear(
                    _kron(self._parents.means(np.array(key[2])), between)
                )
        needs = self._needs
        formulation = Formulation(
            program,
            {key: part.widened(program.columns) for key, part in definitions.items()},
            lambda point: self._frame(point[:size].reshape(self._shape)),
            fit_of(problem, Affine.linear(rows), needs.limits.slack or 0),
            notes=(_TARGET_NOTE,) if needs.target_reads_grid else (GRID_NOTE,) * needs.reads_grid,
        )
        if self.region is not None:
            return formulation.within(*cdf_limits(self.region))
        is_pinned = not self._is_outer and is_bracketed(problem, needs)
        return _pinned(formulation) if is_pinned else formulation

    def _with_own_columns(self, program: Program, means: Affine) -> tuple[Program, Affine]:
        """The mean ranks of F's cells, as columns of their own, which keeps their bends sparse.

        Where those are shorter averages, they add up to the cells'.
        """
        first, size = program.columns, len(self._basis.grid)
        program = program.with_columns(np.zeros(size), np.ones(size))
        own = Affine.of_columns(first + np.arange(size), first + size, 100.0)
        if self._parents is self._basis:
            return program.with_rows(own - means, 0, 0), own
        cells = sparse.csr_array(self._basis.means(self._parents.knots))
        program = program.with_rows(own.combined(cells) - means, 0, 0)
        if self._needs.limits.is_ordered:
            program = program.with_rows(own[1:] - own[:-1], 0, np.inf)
        return program, own

    def _frame(self, cdf: Floats) -> pd.DataFrame:
        return exact.cdf_frame(self._parents, self._nodes, cdf)


def _pinned(formulation: Formulation) -> Formulation:
    """The program without stage one: a grid that cannot reach the best fit attains nothing."""
    fit, program = formulation.fit, formulation.program
    assert fit is not None and fit.guess is not None
    if fit.slack:
        radius = float(np.sqrt(fit.weights @ (fit.guess - fit.observed) ** 2 + fit.slack))
        errors = Affine(fit.rows.matrix, -fit.observed).scaled(np.sqrt(fit.weights))
        return replace(formulation, program=program.with_ball(errors, radius), fit=None)
    return replace(formulation, program=program.with_rows(fit.rows, fit.guess, fit.guess), fit=None)


def _kron(first: Any, second: Any) -> Any:
    return sparse.csr_array(sparse.kron(sparse.csr_array(first), sparse.csr_array(second), "csr"))
