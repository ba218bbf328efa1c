"""The highest rank-rank gradient that a table allows, as a small least-squares problem.

Given F at the table's child edges, the best order within a child bin is by the parent's rank, and
that keeps stochastic monotonicity. With ranks on 0–1, a child of parent x in bin j then has rank
T_j(x) = t_j + ∫₀ˣ (F_{j+1} − F_j), and the gradient is 6 Σ_j (t_{j+1}² − ∫ T_j² dx) − 3.
Holding F to steps of width h loses at most 1.5 h².
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from sharpbounds_solvers import Affine, Program, Session, differences, least_squares, stack_maps

from ..._base import Floats
from ...extend import Problem, Region
from ..data import RANKS, JointBins, edges_of
from ..grid import Steps
from ._closed_forms import Extreme, cdf_frame
from ._table import best_fit, cdf_limits

_CELLS = 200


@dataclass(frozen=True, eq=False)
class Sorted:
    """Children sorted by parent within their bins. `mass` is by x-cell and child bin."""

    knots: Floats
    mass: Floats

    def gradient(self, *, within_cells: bool) -> float:
        """With `within_cells` the sorting goes on inside each x-cell, unlike in `frame`."""
        middles = (self.knots[:-1] + self.knots[1:]) / 200
        product = middles[:, None] * (self._starts() + self.mass / 2)
        if within_cells:
            product += np.diff(self.knots)[:, None] / 100 * self.mass / 12
        return float(12 * (self.mass * product).sum() - 3)

    def frame(self) -> pd.DataFrame:
        starts = self._starts()
        nodes = np.unique(np.round(np.append(starts, 1).clip(0, 1), 12))
        cdf = sum(
            np.clip(nodes - start[:, None], 0, mass[:, None])
            for start, mass in zip(starts.T, self.mass.T, strict=True)
        ) / self.mass.sum(axis=1, keepdims=True)
        return cdf_frame(Steps(RANKS, self.knots, np.empty(0)), 100 * nodes, cdf)

    def _starts(self) -> Floats:
        result: Floats = (self.mass.T.cumsum() - self.mass.T.ravel()).reshape(self.mass.T.shape).T
        return result


def of_steps(steps: Extreme) -> float:
    """The gradient of a distribution that is flat on each x-cell."""
    means = 100 - np.trapezoid(steps.cdf, steps.nodes, axis=1)
    weights = np.diff(steps.knots) * (steps.knots[:-1] + steps.knots[1:] - 100) / 2
    return max(float(12e-6 * weights @ means), 0.0)


def unrestricted(joint: Floats, cells: int | None) -> Sorted:
    """With no restriction, parents are sorted by child within their bins too."""
    corners = edges_of(joint.ravel())
    knots = _knots(corners, cells)
    child = (corners.searchsorted((knots[:-1] + knots[1:]) / 2) - 1) % joint.shape[1]
    return Sorted(knots, np.diff(knots)[:, None] / 100 * np.eye(joint.shape[1])[child])


def ordered(problem: Problem, region: Region | None) -> tuple[Sorted, float]:
    """The best sorting under stochastic monotonicity, and a valid ceiling on the gradient."""
    table: JointBins = problem.data
    knots, edges = _knots(table.parent_edges, problem.options.grid), table.child_edges / 100
    widths, count = np.diff(knots) / 100, len(edges) - 1
    program, mass, below = _program(problem, knots, region)
    # T_j is linear on each cell, so two Gauss points integrate its square exactly.
    roots = np.repeat(np.sqrt(widths / 2), count)
    starts = Affine(below.matrix, below.offset + np.tile(edges[:-1], len(widths)))
    halves = [
        (starts - mass.scaled(np.full(len(mass), -share))).scaled(roots)
        for share in (0.5 - 12**-0.5, 0.5 + 12**-0.5)
    ]
    residuals = stack_maps(halves, program.columns)
    point, floor = least_squares(Session(problem.options.settings()), program, residuals)
    ceiling = 6 * float(edges[1:] @ edges[1:]) - 6 * floor - 3 + 1.5 * widths.max() ** 2
    return Sorted(knots, np.maximum(mass(point), 0).reshape(-1, count)), min(ceiling, 1.0)


def _program(
    problem: Problem, knots: Floats, region: Region | None
) -> tuple[Program, Affine, Affine]:
    """The set, each (cell, child bin)'s mass, and that bin's mass among lower parents.

    The variables are F at every child edge in each cell, and then those running totals.
    """
    table: JointBins = problem.data
    cells, count = len(knots) - 1, table.joint.shape[1]
    widths = np.diff(knots) / 100
    cdf = np.arange(cells * (count + 1)).reshape(cells, count + 1)
    total = cdf.size + np.arange(cells * count).reshape(cells, count)
    size, edge = cdf.size + total.size, np.arange(count + 1)
    program = Program.box(
        np.append(np.tile(edge == count, cells), np.zeros(total.size)),
        np.append(np.tile(edge > 0, cells), np.repeat(np.arange(cells) > 0, count)),
    )
    rises = Affine.linear(differences(cdf[:, 1:], cdf[:, :-1], size))
    mass = rises.scaled(np.repeat(widths, count))
    program = program.with_rows(rises, 0, np.inf)
    program = program.with_rows(Affine.linear(differences(cdf[:-1], cdf[1:], size)), 0, np.inf)
    growth = Affine.linear(differences(total[1:], total[:-1], size))
    program = program.with_rows(growth - mass[: total[1:].size], 0, 0)
    basis, inner = Steps(RANKS, knots, np.empty(0)), sparse.eye(count + 1, format="csr")[1:-1]
    averages = basis.means(table.parent_edges)
    data = Affine.linear(sparse.kron(sparse.csr_array(averages), inner, "csr"))
    if region is None:
        fitted = best_fit(problem).ravel()
        program = program.with_rows(data, fitted, fitted)
    else:
        margin, uniform = sparse.kron(widths[None], inner, "csr"), table.child_edges[1:-1] / 100
        program = program.with_rows(data, *cdf_limits(region))
        program = program.with_rows(Affine.linear(margin), uniform, uniform)
    return program, mass, Affine.of_columns(total, size)


def _knots(edges: Floats, cells: int | None) -> Floats:
    """`edges`, with each gap cut into equal parts no wider than a cell."""
    edges = np.unique(edges)
    parts = np.ceil(np.diff(edges) * (cells or _CELLS) / 100).astype(int)
    pieces = [
        np.linspace(a, b, n, endpoint=False)
        for a, b, n in zip(edges, edges[1:], parts, strict=False)
    ]
    return np.concatenate([*pieces, [100.0]])
