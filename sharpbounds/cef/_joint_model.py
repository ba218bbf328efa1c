"""Joint bins as a program in F(t | x), the distribution of the child's rank given the parent's.

Under stochastic monotonicity alone, averaging F over an x-cell keeps it feasible, so the cells
between the table's edges and the target's own points are exact. The same holds in t for a
probability. A mean integrates F over t: there the unknowns are F's averages over t-cells, which
gives valid ends, and joining those averages with straight lines gives a feasible F.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import sparse

from sharpbounds_solvers import Affine, Program, differences

from ..core import _limits as limits
from ..core._checks import Floats
from ..core._family import Embedding, Fit, Region
from ..core._problem import Problem
from ..core._target import Relaxed
from . import _grids as grids
from ._basis import Basis, Lines, Steps
from ._curve import Curve
from ._joint_bins import JointBins
from ._needs import Needs, built
from ._restrictions import Increasing, Range, StochasticIncreasing, outcome_range
from ._targets import RANKS, CurveTarget, Gradient, rank_interval

_CELLS = 50
# Refinement stops once valid and attained ends are this close.
_GAP = 2e-5


@dataclass(frozen=True, repr=False)
class FlatGradient(Gradient):
    """The gradient of functions that are flat within parents' bins, which include the lowest."""

    _needs_lattice: ClassVar[bool] = False


def is_ordered(problem: Problem) -> bool:
    return any(type(item) is StochasticIncreasing for item in problem.restrictions)


def is_plain(problem: Problem) -> bool:
    """Whether nothing is assumed beyond, at most, stochastic monotonicity and what it implies."""
    low, high = outcome_range(problem)
    implied = (StochasticIncreasing, Range, *([Increasing] if is_ordered(problem) else []))
    return problem.only(*implied) and low <= 0 and high >= 100


def best_ordered_fit(table: JointBins) -> Floats:
    """Stage one under stochastic monotonicity: an isotonic regression at each child edge."""
    cdf, shares = table._cdf(), table.joint.sum(axis=1)
    if (np.diff(cdf, axis=0) <= 0).all():
        return cdf
    from scipy.optimize import isotonic_regression

    return np.column_stack(
        [isotonic_regression(f, weights=shares, increasing=False).x for f in cdf.T]
    )


def fit_of(problem: Problem, rows: Affine, slack: float = 0.0) -> Fit:
    """The table as statistics: F at each inner child edge, averaged over each parent bin."""
    table: JointBins = problem.data
    observed = table._cdf()
    weights = np.repeat(table.joint.sum(axis=1), observed.shape[1]) / max(observed.shape[1], 1)
    guess = best_ordered_fit(table).ravel() if is_ordered(problem) else None
    return Fit(rows, observed.ravel(), weights, slack=slack, guess=guess)


def cdf_limits(region: Region) -> tuple[Floats, Floats]:
    low, high = (np.sin(np.clip(limit, 0, np.pi / 2)) ** 2 for limit in region)
    return low, high


class JointModel(Curve):
    """What a restriction or target on `JointBins` receives. `values` is the child's mean rank."""

    def __init__(
        self, problem: Problem, region: Region | None, basis: Basis, cuts: Floats, averaged: bool
    ) -> None:
        super().__init__(problem, region, basis)
        self._cuts, self._averaged = cuts, averaged
        self._child_cuts_used: list[float] = []
        self._target_rows: Any = None
        middles = (cuts[:-1] + cuts[1:]) / 2
        nodes = np.union1d(middles, problem.data.child_edges) if averaged else cuts
        self._child = Lines(RANKS, nodes)
        self._trapezoid = 100 * self._child.integrals(np.array([0.0, 100.0]))[0]
        self._quadrature = self._trapezoid
        if averaged:
            self._quadrature = np.bincount(nodes.searchsorted(middles), np.diff(cuts), len(nodes))  # type: ignore[assignment]
        self._shape = len(basis.grid), len(nodes)
        limits.at_most(
            limits.VARIABLES // 4,
            self._shape[0] * self._shape[1],
            "The grid of both ranks would have {} points",
            "Use a coarser grid, or fewer bins or points.",
        )

    @classmethod
    def _of(cls, problem: Problem, region: Region | None) -> JointModel:
        table: JointBins = problem.data
        target, cells = problem.target, problem.options.grid or _CELLS
        integrates = not isinstance(target, CurveTarget) or target._child_cuts() is None

        def build(needs: Needs) -> JointModel:
            plain = is_plain(problem) and not needs.lattice
            cuts = np.union1d(table.child_edges, needs.child_cuts)
            if integrates or not plain:
                cuts = grids.steps(RANKS, cuts, np.empty(0), cells).knots
            basis = needs.basis(problem, cells, 100.0)
            return cls(problem, region, basis, cuts, averaged=plain and integrates)

        return built(problem, Needs.of(problem, table.parent_edges), build)

    @property
    def cdf(self) -> Any:
        """F(t | x), with `grid` down the side and `child_grid` across. It is linear in between."""
        return self._port(("cdf", "matrix"), self._shape)

    @property
    def child_grid(self) -> Floats:
        """The child ranks t at which `cdf` is held."""
        return self._child.grid.copy()

    def probability(self, child: tuple[float, float], parent: tuple[float, float]) -> Any:
        """The chance that the child's rank is in `child`, given that the parent's is in `parent`."""
        cuts = np.array(rank_interval("child", child)), np.array(rank_interval("parent", parent))
        return self._probabilities(*cuts)[0]

    @property
    def _flat_cdf(self) -> Any:
        return self._port(("cdf",), (self._shape[0] * self._shape[1],))

    def _probabilities(self, child_cuts: Floats, parent_cuts: Floats) -> Any:
        self._cuts_used += parent_cuts.tolist()
        self._child_cuts_used += child_cuts.tolist()
        at = self._child.at(child_cuts)
        return _kron(self._basis.means(parent_cuts), at[1:] - at[:-1]) @ self._flat_cdf

    def _functional(self, rows: Any) -> Any:
        self._target_rows = rows = sparse.csr_array(rows)
        if not self._averaged:
            return rows @ self.values
        return Relaxed(rows @ self.values, rows @ self._port(("exact values",), self._shape[:1]))

    def _need_distribution(self) -> None:
        return None

    def _accepts(self, problem: Problem, *, is_draw: bool) -> bool:
        if problem.data is not self._problem.data:
            return False
        first, second = (
            Needs.of(p, p.data.parent_edges).basis(p, p.options.grid or _CELLS, 100.0)
            for p in (problem, self._problem)
        )
        return first.same_as(second)

    def _embed(self, problem: Problem, keys: Sequence[Any]) -> Embedding:
        table: JointBins = problem.data
        (parents, children), nodes = self._shape, self._child.grid
        size = parents * children
        cell = np.arange(size).reshape(parents, children)
        program = Program.box(np.tile(nodes == 100, parents), np.tile(nodes > 0, parents))
        program = program.with_rows(
            Affine.linear(differences(cell[:, 1:], cell[:, :-1], size)), 0, np.inf
        )
        # At the table's own edges the data already make the child's rank uniform.
        exact_data = self._region is None and not self._slack and is_plain(problem)
        uniform = nodes[~np.isin(nodes, table.child_edges if exact_data else [0, 100])]
        margin = _kron(self._basis.means(np.array([0.0, 100.0])), self._child.at(uniform))
        program = program.with_rows(Affine.linear(margin), uniform / 100, uniform / 100)
        rows = _kron(self._basis.means(table.parent_edges), self._child.at(table.child_edges[1:-1]))
        ports: dict[Any, Affine] = {
            key: Affine.of_columns(cell, size)
            if key[0] == "cdf"
            else Affine(
                _kron(
                    sparse.eye(parents),
                    -(self._quadrature if key[0] == "values" else self._trapezoid)[None],
                ),
                np.full(parents, 100.0),
            )
            for key in keys
        }
        on_a_grid = not is_plain(problem) or getattr(problem.target, "_needs_lattice", True)
        note = f"Sharp among distributions on a grid of {parents} by {children}; grid= refines it."
        embedding = Embedding(
            program,
            ports,
            lambda point: cdf_frame(self._basis, nodes, point[:size].reshape(self._shape)),
            fit_of(problem, Affine.linear(rows), self._slack or 0),
            notes=(note,) if on_a_grid else (),
        )
        return embedding if self._region is None else embedding.within(*cdf_limits(self._region))

    @property
    def _is_refinable(self) -> bool:
        return self._averaged and self._problem.options.grid is None

    def _refined(self, problem: Problem, points: Sequence[Floats]) -> JointModel | None:
        """Split the t-cells beside a corner of the integrand, where the two rules disagree."""
        if not self._is_refinable:
            return None
        nodes, errors = self._child.grid, np.zeros(len(self._child.grid))
        for point in points:
            integrand = (self._target_rows @ point[: np.prod(self._shape)].reshape(self._shape))[0]
            if abs(integrand @ (self._quadrature - self._trapezoid)) > _GAP:
                widths = np.diff(nodes)
                corners = (
                    np.abs(np.diff(np.diff(integrand) / widths)) * (widths[:-1] + widths[1:]) ** 2
                )
                errors[1:-1] = np.maximum(errors[1:-1], corners * (self._quadrature[1:-1] > 0))
        rough = nodes[errors > max(_GAP / 4, errors.max() / 1000)]
        if not len(rough):
            return None
        marked = np.zeros(len(self._cuts) - 1, dtype=bool)
        marked[self._cuts.searchsorted(rough) - 1] = True
        return JointModel(
            problem, self._region, self._basis, grids.split(self._cuts, RANKS, marked), True
        )


def cdf_frame(basis: Basis, nodes: Floats, cdf: Floats) -> pd.DataFrame:
    """F(t | x), linear between its rows and between its columns. A repeated x is a jump."""
    x, rows = basis.corners() if isinstance(basis, Steps) else (basis.grid, slice(None))
    return pd.DataFrame(
        np.clip(cdf[rows], 0, 1), index=pd.Index(x, name="x"), columns=pd.Index(nodes, name="t")
    )


def _kron(first: Any, second: Any) -> Any:
    return sparse.csr_array(sparse.kron(sparse.csr_array(first), sparse.csr_array(second), "csr"))
