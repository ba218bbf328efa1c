"""Clarabel, for conic constraints."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._deadline import seconds_left
from .._program import Affine, Floats, Program, stack_maps
from .._status import Status
from .base import Answer, Backend, interruptibly, require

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
CAUTIOUS = {"max_step_fraction": 0.8, "max_iter": 500, "static_regularization_constant": 1e-11}
_CONES = {
    "zero": "ZeroConeT",
    "nonnegative": "NonnegativeConeT",
    "soc": "SecondOrderConeT",
    "psd": "PSDTriangleConeT",
    "power": "PowerConeT",
}


class Clarabel(Backend):
    """An interior-point method. `cautious` takes shorter steps, for a second try."""

    cautious = False

    def load(self, program: Program) -> None:
        require("clarabel", "clarabel")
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
        self._cones: list[tuple[str, float]] = [
            ("zero", len(equal)),
            ("nonnegative", len(sides) - len(equal)),
        ]
        if program.cones is not None:
            blocks.append(program.cones.expression)
            self._cones += program.cones.kinds
        self._slack = stack_maps(blocks, n)

    def minimise(self, cost: Floats) -> Answer:
        return self._solve(np.zeros(len(cost)), cost)

    def least_squares(self, count: int) -> Answer:
        """Minimise the sum of squares of the last `count` variables."""
        n = self._slack.matrix.shape[1]
        return self._solve(np.repeat([0.0, 1.0], [n - count, count]), np.zeros(n))

    def _solve(self, squares: Floats, cost: Floats) -> Answer:
        # Refining each step takes a third of the time, and a linear program seldom needs it.
        is_linear = len(self._cones) == 2 and not squares.any()
        options = {
            "time_limit": seconds_left(self.time_limit),
            "iterative_refinement_enable": self.cautious or not is_linear,
            **(CAUTIOUS if self.cautious else {}),
        }
        status, solution = conic(squares, cost, self._slack, self._cones, 1e-11, options)
        if status is not Status.OPTIMAL:
            return Answer(status)
        linear, z = len(self._origin), np.array(solution.z)
        duals = np.bincount(self._origin, self._sign * z[:linear], self._rows)[: self._rows]
        return Answer(status, solution.x, duals, np.array(solution.s[linear:]), z[linear:])


def conic(
    squares: Floats,
    cost: Floats,
    slack: Affine,
    cones: Sequence[tuple[str, float]],
    tolerance: float,
    options: Mapping[str, Any],
) -> tuple[Status, Any]:
    """Minimise squares · x² / 2 + cost · x, with consecutive blocks of slack(x) in the cones.

    Their kinds are those of `Cones`, `"zero"` and `"nonnegative"`.
    """
    library = require("clarabel", "clarabel")

    def cone(kind: str, size: float) -> Any:
        if kind == "exp":
            return library.ExponentialConeT()
        return getattr(library, _CONES[kind])(size if kind == "power" else int(size))

    settings = library.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    for name, value in options.items():
        setattr(settings, name, value)
    hessian, matrix = sparse.csc_matrix(sparse.diags(squares)), sparse.csc_matrix(-slack.matrix)
    stopped = threading.Event()

    def solve() -> Any:
        blocks = [cone(*given) for given in cones]
        solver = library.DefaultSolver(hessian, cost, matrix, slack.offset, blocks, settings)
        # Clarabel would swallow a Ctrl-C that reached this callback, as on the main thread it can.
        if threading.current_thread() is not threading.main_thread():
            solver.set_termination_callback(lambda _: stopped.is_set())
        return solver.solve()

    solution = interruptibly(solve, stopped.set, matrix.nnz)
    return _STATUS.get(str(solution.status), Status.FAILED), solution
