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
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sharpbounds_solvers import Affine, Program, differences

from ..._base import Floats, keyword, limits
from ...extend import Formulation, Problem, Region
from .._requirements import Needs, built, has_users_code
from .._restrictions import breaks_of
from .._stages import is_one_pass, is_outer
from .._targets import (
    RANKS,
    At,
    CurveTarget,
    Envelope,
    Mean,
    Probability,
    Quantile,
    RankMatrix,
    rank_interval,
)
from ..data import JointBins
from ..grid import Basis, Curve, Lines, Steps, grids
from . import _closed_forms as exact
from ._table import cdf_limits, fit_of, is_ordered, is_plain, leaves_the_mean_free

# Cells on each rank, and fewer where a target takes dozens of solves.
_CELLS, _CELLS_FOR_MANY = 30, 20
_NONE = np.empty(0)
_GRID_NOTE = (
    "Your own restriction or target reads the distribution on a grid, so one off the grid may "
    f"pass the ends slightly; raise {keyword('grid')} to see by how much."
)


def is_exact(problem: Problem) -> bool:
    """Whether one small program gives the sharp ends."""
    reads_points = isinstance(problem.target, Probability | RankMatrix | Quantile)
    return reads_points and leaves_the_mean_free(problem)


def is_bracketed(problem: Problem) -> bool:
    """Whether both programs are needed. They cannot share a user's target, which sees the grid."""
    return isinstance(problem.target, CurveTarget) and not is_exact(problem)


def fastest_solver(problem: Problem) -> str:
    """Clarabel's interior point wins on a full grid, unless many entries can share a basis."""
    shares_a_basis = isinstance(problem.target, Envelope | RankMatrix) and not problem.options.grid
    return "highs" if _is_small(problem) or shares_a_basis else "clarabel"


def _is_small(problem: Problem) -> bool:
    """Whether x needs no lattice."""
    needs = Needs.of(problem, _NONE)
    return not needs.slopes and not needs.lattice


class JointModel(Curve):
    """What a restriction or target on `JointBins` receives. `values` is the child's mean rank."""

    def __init__(
        self, problem: Problem, region: Region | None, basis: Basis, cuts: Floats, marks: Floats
    ) -> None:
        """`cuts` divide the child's rank into cells, and include `marks`, at which F is read."""
        super().__init__(problem, region, basis)
        self._child_cuts_used: list[float] = []
        self._is_outer = _takes_averages(problem)
        middles = (cuts[:-1] + cuts[1:]) / 2
        nodes = np.union1d(middles, marks) if self._is_outer else cuts
        self._child = Lines(RANKS, nodes)
        self._shape = len(basis.grid), len(nodes)
        limits.at_most(
            limits.VARIABLES // 4,
            self._shape[0] * self._shape[1],
            "The grid of both ranks would have {} points",
            "Use a coarser grid, or fewer bins or points.",
        )
        self._quadrature = (
            np.bincount(nodes.searchsorted(middles), np.diff(cuts), len(nodes))
            if self._is_outer
            else 100 * self._child.integrals(np.array([0.0, 100.0]))[0]
        )

    @classmethod
    def _of(cls, problem: Problem, region: Region | None) -> JointModel:
        table: JointBins = problem.data
        many = isinstance(problem.target, Envelope | RankMatrix)
        cells = problem.options.grid or (_CELLS_FOR_MANY if many else _CELLS)

        def build(needs: Needs) -> JointModel:
            cuts = marks = np.union1d(table.child_edges, needs.child_cuts)
            has_corners = type(problem.target) in (At, Mean) and region is None
            if has_corners:
                cuts = grids.joined(cuts, exact.corners(problem), 1e-6)
            if not is_exact(problem) and not (has_corners and is_plain(problem)):
                finer = 4 if _is_small(problem) and not problem.options.grid else 1
                cuts = grids.steps(RANKS, cuts, _NONE, finer * cells).knots
            return cls(problem, region, _basis(problem, needs, cells), cuts, marks)

        return built(problem, Needs.of(problem, table.parent_edges), build)

    @property
    def cdf(self) -> Any:
        """F(t | x), with `grid` down the side and `child_grid` across. It is linear in between."""
        return self.variable(("cdf", "matrix"), self._shape)

    @property
    def child_grid(self) -> Floats:
        """The child ranks t at which `cdf` is held."""
        return self._child.grid.copy()

    def probability(self, child: tuple[float, float], parent: tuple[float, float]) -> Any:
        """The chance that the child's rank is in `child`, given the parent's is in `parent`."""
        cuts = np.array(rank_interval("child", child)), np.array(rank_interval("parent", parent))
        return self._probabilities(*cuts)[0]

    @property
    def _flat_cdf(self) -> Any:
        return self.variable(("cdf",), (self._shape[0] * self._shape[1],))

    def _probabilities(self, child_cuts: Floats, parent_cuts: Floats) -> Any:
        self._cuts_used += parent_cuts.tolist()
        self._child_cuts_used += child_cuts.tolist()
        at = self._child.at(child_cuts)
        return _kron(self._basis.means(parent_cuts), at[1:] - at[:-1]) @ self._flat_cdf

    def _supports(self) -> tuple[Floats, Floats]:
        return self._basis.supports() if isinstance(self._basis, Steps) else super()._supports()

    def _need_distribution(self) -> None:
        return None

    def accepts(self, problem: Problem, *, is_draw: bool) -> bool:
        own = self.problem
        # The grid follows the data and the restrictions' settings.
        return problem.data is own.data and problem.restrictions == own.restrictions

    def formulate(self, problem: Problem, keys: Sequence[Any]) -> Formulation:
        table: JointBins = problem.data
        (parents, children), nodes = self._shape, self._child.grid
        size = parents * children
        cell = np.arange(size).reshape(parents, children)
        program = Program.box(np.tile(nodes == 100, parents), np.tile(nodes > 0, parents))
        program = program.with_rows(
            Affine.linear(differences(cell[:, 1:], cell[:, :-1], size)), 0, np.inf
        )
        # At the table's own edges the data already make the child's rank uniform.
        exact_data = self.region is None and not self._slack and is_plain(problem)
        uniform = nodes[~np.isin(nodes, table.child_edges if exact_data else [0, 100])]
        margin = _kron(self._basis.means(np.array([0.0, 100.0])), self._child.at(uniform))
        program = program.with_rows(Affine.linear(margin), uniform / 100, uniform / 100)
        rows = _kron(self._basis.means(table.parent_edges), self._child.at(table.child_edges[1:-1]))
        means = Affine(_kron(sparse.eye(parents), -self._quadrature[None]), np.full(parents, 100.0))
        ports = {key: Affine.of_columns(cell, size) if key[0] == "cdf" else means for key in keys}
        formulation = Formulation(
            program,
            ports,
            lambda point: self._frame(point[:size].reshape(self._shape)),
            fit_of(problem, Affine.linear(rows), self._slack or 0),
            notes=(_GRID_NOTE,) if has_users_code(problem) else (),
        )
        if self.region is not None:
            return formulation.within(*cdf_limits(self.region))
        return formulation if self._is_outer or not is_bracketed(problem) else _pinned(formulation)

    def _frame(self, cdf: Floats) -> pd.DataFrame:
        if isinstance(self._basis, Steps):
            return exact.cdf_frame(self._basis, self._child.grid, cdf)
        return exact.labelled(self._basis.grid, self._child.grid, cdf)


def _pinned(formulation: Formulation) -> Formulation:
    """The program without stage one: a grid that cannot reach the best fit attains nothing."""
    fit, program = formulation.fit, formulation.program
    assert fit is not None and fit.guess is not None
    if fit.slack:
        radius = float(np.sqrt(fit.weights @ (fit.guess - fit.observed) ** 2 + fit.slack))
        errors = Affine(fit.rows.matrix, -fit.observed).scaled(np.sqrt(fit.weights))
        return replace(formulation, program=program.with_ball(errors, radius), fit=None)
    return replace(formulation, program=program.with_rows(fit.rows, fit.guess, fit.guess), fit=None)


def _takes_averages(problem: Problem) -> bool:
    """Outside a search the model serves to refute, which only a relaxation can do."""
    return is_outer(problem) or not is_one_pass(problem)


def _basis(problem: Problem, needs: Needs, cells: int) -> Basis:
    if needs.slopes and not _takes_averages(problem):
        # At the table's edges F may turn sharply, or without an order jump, under a smooth mean.
        edges, jumps = problem.data.parent_edges, needs.jumps(problem)
        cuts = np.union1d(needs.cuts, needs.points)
        if is_ordered(problem):
            near = np.minimum(np.diff(edges), 100 / cells) / 5
            cuts = np.union1d(cuts, [edges[1:-1] + near[1:], edges[1:-1] - near[:-1]])
        else:
            jumps = np.union1d(jumps, edges[1:-1])
        return grids.lines(RANKS, cuts, jumps, cells)
    cuts = np.union1d(needs.cuts, breaks_of(problem, 0, 100))
    lattice = cells if needs.slopes or needs.lattice else None
    return grids.steps(RANKS, cuts, needs.points, lattice)


def _kron(first: Any, second: Any) -> Any:
    return sparse.csr_array(sparse.kron(sparse.csr_array(first), sparse.csr_array(second), "csr"))
