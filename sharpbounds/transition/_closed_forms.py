"""Formulas that are sharp under a single error cap, for targets that use one cell at a time."""

from __future__ import annotations

import numpy as np

from .._base import Floats
from ..extend import Problem, Solution
from ._error_restrictions import ErrorCap, MaxError, UniformError
from ._targets import CELL_TARGETS, TableTarget
from .data import Table


def closed_form(problem: Problem) -> Solution | None:
    table, target = problem.data, problem.target
    if not problem.only(*CELL_TARGETS, MaxError, UniformError) or len(problem.restrictions) > 1:
        return None
    assert isinstance(target, TableTarget)
    cap = problem.restrictions[0] if problem.restrictions else MaxError(1)
    assert isinstance(cap, ErrorCap)
    if table._has_gaps or (isinstance(cap, MaxError) and cap.period is not None):
        return None
    cells = (_fixed_margins if table.fixed_margins else _free_margins)(table, cap)
    ends = None if cells is None or target.given else target._from_cells(cells, table)
    if ends is None:
        return None
    ends = target.transform_ends(ends)
    return Solution(ends, ends, "closed_form")


def _fixed_margins(table: Table, cap: ErrorCap) -> Floats:
    """Proposition 2, for any margins. Moving a cell takes a swap, which costs twice its size."""
    joint, rows, columns = table.joint, table.origin_shares[:, None], table.destination_shares
    reach = cap.q / (max(table.shape) if isinstance(cap, UniformError) else 2)
    lower = np.maximum(np.maximum(joint - reach, 0), rows + columns - 1)
    upper = np.minimum(joint + reach, np.minimum(rows, columns))
    ends: Floats = np.array([np.minimum(lower, upper), upper]) / np.where(rows > 0, rows, np.nan)
    return ends.clip(max=1)


def _free_margins(table: Table, cap: ErrorCap) -> Floats | None:
    """Proposition 3. The best use of the errors that a row is allowed is to move mass within it.

    Under uniform errors the row may lose q/K and gain q/K, so this is narrower than printed.
    With more destinations than origins, a column's cap is tighter than a row's, and it fails.
    """
    origins, destinations = table.shape
    reach = cap.q
    if isinstance(cap, UniformError):
        if cap.sides != "both" or destinations > origins:
            return None
        reach /= origins
    joint, rows = table.joint, table.origin_shares[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        # Errors can fill an empty row in any way; with none it stays undefined.
        return np.clip(np.array([joint - reach, joint + reach]) / rows, 0, 1)
