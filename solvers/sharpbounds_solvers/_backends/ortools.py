"""GLOP and PDLP, from OR-Tools."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from scipy import sparse

from .._deadline import seconds_left
from .._program import Floats, Program
from .._status import Status
from .base import Answer, Backend, interruptibly, require

_STATUS = {
    "OPTIMAL": Status.OPTIMAL,
    "INFEASIBLE": Status.INFEASIBLE,
    "UNBOUNDED": Status.UNBOUNDED,
    "FEASIBLE": Status.LIMIT,
    "NOT_SOLVED": Status.LIMIT,
}


class _OrTools(Backend):
    _name: ClassVar[str]
    _parameters: ClassVar[str]

    def load(self, program: Program) -> None:
        self._library = require("ortools.linear_solver.python.model_builder_helper", "ortools")
        self._program, self._matrix = program, sparse.csr_matrix(program.matrix).sorted_indices()

    def minimise(self, cost: Floats) -> Answer:
        program, model = self._program, self._library.ModelBuilderHelper()
        model.fill_model_from_sparse_data(
            program.lower, program.upper, cost, program.row_lower, program.row_upper, self._matrix
        )
        solver = self._library.ModelSolverHelper(self._name)
        # Far more than a solve needs, unless it is cycling.
        pivots = 10_000 + 50 * sum(self._matrix.shape)
        solver.set_solver_specific_parameters(self._parameters.replace("PIVOTS", str(pivots)))
        if self.time_limit is not None:
            solver.set_time_limit_in_seconds(seconds_left(self.time_limit))
        interruptibly(lambda: solver.solve(model), solver.interrupt_solve, program.matrix.nnz)
        status = _STATUS.get(solver.status().name, Status.FAILED)
        if status is not Status.OPTIMAL:
            return Answer(status)
        duals = solver.dual_values() if len(program.row_lower) else np.empty(0)
        return Answer(status, solver.variable_values(), duals)


class Glop(_OrTools):
    """An independent simplex code: the second opinion."""

    _name = "glop"
    _parameters = (
        "use_preprocessing: false max_number_of_iterations: PIVOTS "
        "primal_feasibility_tolerance: 1e-10 dual_feasibility_tolerance: 1e-10"
    )


class Pdlp(_OrTools):
    """A first-order method, which needs little memory."""

    _name = "pdlp"
    _parameters = (
        "termination_criteria { iteration_limit: 200000 simple_optimality_criteria "
        "{ eps_optimal_absolute: 1e-10 eps_optimal_relative: 1e-10 } }"
    )
