"""How closely valid and attained ends must agree, in the target's own units."""

from __future__ import annotations

from typing import Any

import numpy as np

from sharpbounds_solvers import CVXPY_LOCK

from ...extend import EitherSide, Problem, Ratio
from ..grid import Requirements

# Ends are sharp if they agree within this share of the outcome's spread.
TOLERANCE = 5e-4
# Searches stop a little inside it.
AIM = 0.98 * TOLERANCE


def tolerance_of(problem: Problem, needs: Requirements) -> Any:
    """`TOLERANCE` times how far the target moves when the function moves by the spread."""
    centre, spread = problem.data._units()
    variables: dict[Any, Any] = needs.trial._variables

    def unit(key: Any) -> float:
        if key[0] == "gradient":
            return float((12 * key[1].variance) ** -0.5)
        if key[0] == "weighted":
            whole = np.array(needs.distribution.support)
            return float(needs.distribution.averages(whole, lambda x, _: [np.abs(key[1](x))])[0, 0])
        return float(key[0] in ("at", "mean", "values", "unknown"))

    if needs.plain:
        return TOLERANCE * spread * (unit(needs.plain) or 1)
    given, found = needs.expression, []
    parts = list(vars(given).values()) if isinstance(given, Ratio | EitherSide) else [given]
    try:
        with CVXPY_LOCK, np.errstate(all="ignore"):
            for pattern in (0, 1, 0.5, 0.31):
                for k, (key, variable) in enumerate(variables.items()):
                    signs = np.cos(2 * np.pi * pattern * (k + np.arange(variable.size)))
                    moved = centre * (key[0] != "gradient") + 1e-3 * spread * signs * bool(pattern)
                    variable.value = unit(key) * moved.reshape(variable.shape)
                values = [getattr(part, "value", part) for part in parts]
                value = values[0] / values[1] if isinstance(given, Ratio) else values[0]
                found.append(problem.target.transform_ends(np.ravel(value).astype(float)))
            moves = 1e3 * np.abs(np.array(found[1:]) - found[0]).max(axis=0)
    except (TypeError, ValueError):
        moves = np.zeros(1)
    moves = np.nan_to_num(moves, posinf=0)
    moves = moves.min(initial=spread) if needs.target_reads_grid else moves
    return TOLERANCE * np.where(moves > 0, moves, 1e-3 * spread)
