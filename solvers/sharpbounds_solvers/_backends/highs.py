"""HiGHS, kept alive between objectives."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from .._deadline import seconds_left
from .._program import TOLERANCE, Floats, Matrix, Program
from .._status import Status
from .base import Answer, Backend, require

_DUAL, _PRIMAL, _DEVEX = 1, 4, 1
_ROW_WISE, _MINIMISE, _TRIANGULAR = 2, 1, 1
# A long solve returns to Python this often, so that Ctrl-C is seen.
_SLICE = 2_000
# A basis is kept if it took this many pivots to reach, and only so many are kept.
_MANY_PIVOTS, _KEPT = 20, 2_000
_STATUS = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kUnboundedOrInfeasible": Status.UNBOUNDED,
    "kIterationLimit": Status.LIMIT,
    "kTimeLimit": Status.LIMIT,
}


class Highs(Backend):
    """Simplex with presolve off: dual after the program changes, primal after the cost does."""

    def __init__(self, program: Program, time_limit: float | None = None) -> None:
        library = require("highspy", "highspy")
        self._highs, self._error = library.Highs(), library.HighsStatus.kError
        self._names = _names_of(library.HighsModelStatus)
        self._is_intact = True
        self._shape: tuple[int, int] | None = None
        self._strategy = 0
        self._set(
            output_flag=False,
            presolve="off",
            threads=1,
            primal_feasibility_tolerance=TOLERANCE,
            dual_feasibility_tolerance=TOLERANCE,
            small_matrix_value=1e-12,
            simplex_iteration_limit=_SLICE,
            # Perturbation guards against stalling, and costs pivots until that happens.
            primal_simplex_bound_perturbation_multiplier=0.0,
        )
        super().__init__(program, time_limit)

    def load(self, program: Program) -> None:
        matrix = program.matrix
        basis = self._highs.getBasis() if matrix.shape == self._shape else None
        self._shape = rows, columns = matrix.shape
        self._loaded = object()
        self._all = np.arange(columns, dtype=np.int32)
        self._slices = 5 + 50 * (rows + columns) // _SLICE
        status = self._highs.passModel(
            *(columns, rows, matrix.nnz, _ROW_WISE, _MINIMISE, 0.0, np.zeros(columns)),
            *(program.lower, program.upper, program.row_lower, program.row_upper),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            np.zeros(columns, dtype=np.int32),
        )
        self._note(status)
        self.basis, self._is_feasible = basis, False

    def minimise(self, cost: Floats) -> Answer:
        self._note(self._highs.changeColsCost(len(cost), self._all, cost))
        if self.starts is None:
            return self.resolve()
        # After a small change in the data, this objective's own last basis beats a neighbour's.
        key = self._shape, np.sign(cost).astype(np.int8).tobytes()
        loaded, basis = self.starts.get(key, (None, None))
        if basis is not None and loaded is not self._loaded:
            self.expect_short_solves()
            self.basis = basis
        answer = self.resolve()
        if answer.status is Status.OPTIMAL and (basis is not None or self._is_worth_keeping()):
            self.starts[key] = self._loaded, self._highs.getBasis()
        return answer

    @property
    def basis(self) -> Any:
        """The last basis. Setting it starts the next solve there; None changes nothing."""
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        if basis is not None and basis.valid:
            self._highs.setBasis(basis)
            self._is_feasible = False

    def move_rows(self, rows: Any, values: Floats) -> None:
        """Set equality `rows` (32-bit indices) to new values."""
        self._note(self._highs.changeRowsBounds(len(rows), rows, values, values))
        self._is_feasible = False

    def replace_last_rows(self, rows: Any, matrix: Floats, values: Floats) -> None:
        """Give the last `rows` (32-bit indices) dense coefficients and values. The basis stays."""
        basis, places, width = self._highs.getBasis(), np.flatnonzero(matrix != 0), matrix.shape[1]
        starts = places.searchsorted(np.arange(0, matrix.size, width)).astype(np.int32)
        entries = len(places), starts, (places % width).astype(np.int32), matrix.take(places)
        self._note(self._highs.deleteRows(len(rows), rows))
        self._note(self._highs.addRows(len(rows), values, values, *entries))
        self.basis, self._is_feasible = basis, False

    def add_cuts(self, rows: Matrix) -> None:
        """Add rows @ x ≥ 0. The basis stays."""
        count, starts = rows.shape[0], rows.indptr[:-1].astype(np.int32)
        entries = rows.nnz, starts, rows.indices.astype(np.int32), rows.data
        self._note(self._highs.addRows(count, np.zeros(count), np.full(count, np.inf), *entries))
        self._is_feasible = False

    def expect_short_solves(self) -> None:
        """Scaling and steepest-edge weights cost more to set up than a few pivots can repay."""
        self._set(simplex_dual_edge_weight_strategy=_DEVEX, simplex_scale_strategy=0)
        # So does testing the factors after every solve, whose answer is checked anyway.
        self._set(rebuild_refactor_solution_error_tolerance=0.0)

    def response(self, rows: Any) -> Floats:
        """How the variables move with the value of each equality row, under the last basis."""
        basic = self._highs.getBasicVariables()[1]
        inverse = np.array([self._highs.getBasisInverseCol(row)[1] for row in rows.tolist()])
        result = np.zeros((len(self._all), len(rows)))
        result[basic[basic >= 0]] = inverse.T[basic >= 0]
        return result

    def resolve(self) -> Answer:
        """Solve again with the last cost."""
        if not self._is_intact:
            return Answer(Status.FAILED)
        strategy = _PRIMAL if self._is_feasible else _DUAL
        if strategy != self._strategy:
            self._strategy = strategy
            self._set(simplex_strategy=strategy)
        if self.time_limit is not None:
            # HiGHS's clock runs on across solves.
            self._set(time_limit=self._highs.getRunTime() + seconds_left(self.time_limit))
        for _ in range(self._slices):
            stop = self._run()
            if stop != "kIterationLimit":
                break
            self._set(primal_simplex_bound_perturbation_multiplier=1.0)
        status = _STATUS.get(stop, Status.FAILED)
        self._is_feasible = status is Status.OPTIMAL
        if not self._is_feasible:
            return Answer(status)
        solution = self._highs.getSolution()
        return Answer(status, solution.col_value, solution.row_dual)

    def least_squares(self, count: int) -> Answer:
        """Minimise the sum of squares of the last `count` variables."""
        n = len(self._all)
        starts = np.maximum(np.arange(n + 1) - (n - count), 0).astype(np.int32)
        squares = starts, self._all[-count:], np.ones(count)
        self._note(self._highs.passHessian(n, count, _TRIANGULAR, *squares))
        self._set(qp_iteration_limit=200 + 8 * n, qp_regularization_value=1e-12)
        self._slices = 1
        return self.resolve()

    def _is_worth_keeping(self) -> bool:
        pivots = self._highs.getInfoValue("simplex_iteration_count")[1]
        return bool(pivots > _MANY_PIVOTS and len(self.starts or ()) < _KEPT)

    def _run(self) -> str:
        # HiGHS keeps one scheduler for each Python thread, and refuses a model that asks for
        # another number of threads. So neither inherit the user's, nor leave ours behind.
        self._highs.resetGlobalScheduler(False)
        try:
            status = self._highs.run()
        finally:
            self._highs.resetGlobalScheduler(False)
        return "error" if status == self._error else self._names[int(self._highs.getModelStatus())]

    def _note(self, status: Any) -> None:
        """After an error HiGHS holds some other model, and must answer nothing.

        A warning means that it dropped coefficients under 1e-12. Answers are checked with them.
        """
        if status == self._error:
            self._is_intact = False

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._note(self._highs.setOptionValue(name, value))


@cache
def _names_of(enumeration: Any) -> dict[int, str]:
    """A member's own `name` searches them all, at a cost that shows beside a few pivots."""
    return {int(member): name for name, member in enumeration.__members__.items()}


class HighsInteriorPoint(Highs):
    """Interior point with presolve and crossover. Every solve starts afresh."""

    def load(self, program: Program) -> None:
        super().load(program)
        self._set(solver="ipm", presolve="on", ipm_iteration_limit=200)
