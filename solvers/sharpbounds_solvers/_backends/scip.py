"""SCIP, for products of variables."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._deadline import seconds_left
from .._program import Affine, Floats, Program
from .._status import Failure, Status, Unavailable
from .base import require

_SETTINGS = {
    "numerics/feastol": 1e-7,
    # Branch on the products that hold the bound down, and tighten ranges every third level.
    "constraints/nonlinear/branching/dualweight": 1.0,
    "propagating/obbt/freq": 3,
    # Any smaller, and SCIP's LP solver complains on the user's terminal.
    "propagating/obbt/dualfeastol": 1e-7,
}
_STATUS = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "nodelimit": Status.LIMIT,
    "totalnodelimit": Status.LIMIT,
    "timelimit": Status.LIMIT,
}


@dataclass(frozen=True, eq=False)
class Search:
    """The end of a branch-and-bound search: a proven `floor`, and any best point and value."""

    status: Status
    floor: float
    point: Floats | None
    value: float


def branch_and_bound(
    program: Program,
    column: int,
    start: Floats | None,
    *,
    gap: float,
    node_limit: int,
    presolve: bool = True,
) -> Search:
    """Minimise one variable of a tidied program, until any deadline."""
    scip = require("pyscipopt", "pyscipopt")
    model = scip.Model()
    model.hideOutput()
    model.setParams(
        _SETTINGS
        | {"limits/absgap": gap, "limits/totalnodes": min(node_limit, 2**62)}
        | {"limits/time": seconds_left()}
    )
    model.setHeuristics(scip.SCIP_PARAMSETTING.FAST)
    if not presolve:
        model.setPresolve(scip.SCIP_PARAMSETTING.OFF)
    x = [
        model.addVar(lb=_finite(low), ub=_finite(high))
        for low, high in zip(program.lower, program.upper, strict=True)
    ]
    rows = _expressions(scip, Affine.linear(program.matrix), x)
    for row, low, high in zip(rows, program.row_lower, program.row_upper, strict=True):
        model.addCons(scip.ExprCons(row, lhs=_finite(low), rhs=_finite(high)))
    products = program.products
    assert products is not None
    for result, share, rate in zip(products.result, products.share, products.rate, strict=True):
        model.addCons(x[result] == x[share] * x[rate])
    if program.cones is not None:
        terms = iter(_expressions(scip, program.cones.expression, x))
        for kind, size in program.cones.kinds:
            if kind != "soc":
                raise Unavailable(f"SCIP is not given {kind} cones.")
            radius, *parts = itertools.islice(terms, int(size))
            model.addCons(radius >= 0)
            model.addCons(scip.quicksum(part * part for part in parts) <= radius * radius)
    model.setObjective(x[column])
    if start is not None:
        solution = model.createSol()
        for variable, value in zip(x, start, strict=True):
            model.setSolVal(solution, variable, value)
        model.addSol(solution)
    try:
        model.optimizeNogil()
    except Exception as error:  # PySCIPOpt raises the bare base class.
        raise Failure(f"SCIP stopped with an error ({error}).") from error
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    best = model.getBestSol() if model.getNSols() else None
    point = None if best is None else np.array([best[variable] for variable in x])
    status = _STATUS.get(model.getStatus(), Status.FAILED)
    return Search(status, model.getDualbound(), point, np.inf if point is None else point[column])


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _expressions(scip: Any, rows: Affine, x: list[Any]) -> list[Any]:
    columns, values = rows.matrix.indices.tolist(), rows.matrix.data.tolist()
    return [
        scip.quicksum(values[i] * x[columns[i]] for i in range(start, stop)) + float(offset)
        for (start, stop), offset in zip(
            itertools.pairwise(rows.matrix.indptr), rows.offset, strict=True
        )
    ]
