"""Clarabel, for conic constraints."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._deadline import seconds_left
from .._program import Affine, Floats, Program, stack_maps
from .._status import Status
from .base import Answer, Backend, require

_STATUS = {
    "Solved": Status.OPTIMAL,
    # Near the tight tolerance set here this is usually good enough; the checks decide.
    "AlmostSolved": Status.OPTIMAL,
    "InsufficientProgress": Status.OPTIMAL,
    "PrimalInfeasible": Status.INFEASIBLE,
    "AlmostPrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
    "AlmostDualInfeasible": Status.UNBOUNDED,
    "MaxIterations": Status.LIMIT,
    "MaxTime": Status.LIMIT,
}


class Clarabel(Backend):
    """An interior-point method. `cautious` takes shorter steps, for a second try."""

    cautious = False

    def load(self, program: Program) -> None:
        self._library = library = require("clarabel", "clarabel")
        n = program.columns
        self._rows = len(program.row_lower)
        boxed = program.with_rows(Affine.of_columns(np.arange(n), n), program.lower, program.upper)
        low, high = boxed.row_lower, boxed.row_upper
        equal = np.flatnonzero(low == high)
        below = np.flatnonzero(np.isfinite(low) & (low != high))
        above = np.flatnonzero(np.isfinite(high) & (low != high))
        self._origin = np.concatenate([equal, below, above])
        self._sign = np.repeat([1.0, -1.0], [len(equal) + len(below), len(above)])
        sides = np.concatenate([low[equal], low[below], high[above]])
        blocks = [Affine(boxed.matrix[self._origin], -sides).scaled(self._sign)]
        self._cones = [
            library.ZeroConeT(len(equal)),
            library.NonnegativeConeT(len(sides) - len(equal)),
        ]
        if program.cones is not None:
            blocks.append(program.cones.expression)
            self._cones += [self._cone(kind, size) for kind, size in program.cones.kinds]
        slack = stack_maps(blocks, n)
        self._matrix, self._offset = sparse.csc_matrix(-slack.matrix), slack.offset

    def minimise(self, cost: Floats) -> Answer:
        return self._solve(np.zeros(len(cost)), cost)

    def least_squares(self, count: int) -> Answer:
        """Minimise the sum of squares of the last `count` variables."""
        n = self._matrix.shape[1]
        return self._solve(np.repeat([0.0, 1.0], [n - count, count]), np.zeros(n))

    def _cone(self, kind: str, size: float) -> Any:
        if kind == "exp":
            return self._library.ExponentialConeT()
        if kind == "power":
            return self._library.PowerConeT(size)
        name = "SecondOrderConeT" if kind == "soc" else "PSDTriangleConeT"
        return getattr(self._library, name)(int(size))

    def _solve(self, squares: Floats, cost: Floats) -> Answer:
        settings = self._library.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-11
        if self.cautious:
            settings.max_step_fraction, settings.max_iter = 0.8, 500
            settings.static_regularization_constant = 1e-11
        settings.time_limit = seconds_left(self.time_limit)
        hessian = sparse.csc_matrix(sparse.diags(squares))
        solution = self._library.DefaultSolver(
            hessian, cost, self._matrix, self._offset, self._cones, settings
        ).solve()
        status = _STATUS.get(str(solution.status), Status.FAILED)
        if status is not Status.OPTIMAL:
            return Answer(status)
        linear, z = len(self._origin), np.array(solution.z)
        duals = np.bincount(self._origin, self._sign * z[:linear], self._rows)[: self._rows]
        return Answer(status, solution.x, duals, np.array(solution.s[linear:]), z[linear:])
