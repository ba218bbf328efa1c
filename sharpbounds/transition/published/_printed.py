"""Propositions 1–5 and 8 and Corollaries 6.1–6.3 of Millimet, Li and Roychowdhury (2019).

They are as printed, for replication, and several are too wide. `joint` is r, with any leading axes,
and each result puts the lower and upper ends on a new first axis.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base import Floats


def equal_classes(joint: Floats, reach: float) -> Floats:
    """Proposition 2. `reach` is q/2, or q/K under uniform errors."""
    classes = joint.shape[-1]
    ends = np.clip(classes * np.array([joint - reach, joint + reach]), 0, 1)
    return _tighter(_with_adding_up(ends, -1), _with_adding_up(ends, -2))


def arbitrary(joint: Floats, reach: Any) -> Floats:
    """Proposition 3 under Assumption 2(i), and Corollary 6.1."""
    rows = joint.sum(axis=-1, keepdims=True)
    return _with_adding_up(_quotients(joint - reach, rows, joint + reach, rows), -1)


def uniform(joint: Floats, reach: Any) -> Floats:
    """Proposition 3 under Assumption 2(ii), and Corollary 6.2. `reach` is q/K."""
    rows = joint.sum(axis=-1, keepdims=True)
    ends = _quotients(joint - reach, rows, joint + reach, rows - np.minimum(reach, rows))
    return _with_adding_up(ends, -1)


def upward_only(joint: Floats, reach: Any, *, is_uniform: bool) -> Floats:
    """Proposition 4 and Corollary 6.3, for two classes. `reach` is q, or q/2 if uniform."""
    r11, r12, r21, r22 = (joint[..., k, j] for k in (0, 1) for j in (0, 1))
    first, second = r11 + r12, r21 + r22
    reach = np.broadcast_to(reach, joint.shape)[..., 0, 0]
    moved = np.minimum(reach, second)
    lost = moved if is_uniform else 0
    cells = [
        _quotients(r11, first + moved, r11 + reach, first),
        _quotients(r12 - reach, first, r12 + moved, first + moved),
        _quotients(r21 - moved, second - moved, r21 + reach, second - lost),
        _quotients(r22 - reach, second, r22, second - moved),
    ]
    return _with_adding_up(np.stack(cells, axis=-1).reshape(2, *joint.shape), -1)


def shaped(ends: Floats) -> Floats:
    """Proposition 5: cells further out give lower bounds, and cells further in upper bounds."""
    result = ends.copy()
    for k, j in np.ndindex(*ends.shape[-2:]):
        everything = slice(None)
        outer_columns = everything if k == j else slice(j, None) if k < j else slice(j + 1)
        outer_rows = everything if k == j else slice(k + 1) if k < j else slice(k, None)
        inner = slice(min(k, j), max(k, j) + 1)
        result[0, ..., k, j] = np.maximum(
            ends[0, ..., k, outer_columns].max(axis=-1), ends[0, ..., outer_rows, j].max(axis=-1)
        )
        result[1, ..., k, j] = np.minimum(
            ends[1, ..., k, inner].min(axis=-1), ends[1, ..., inner, j].min(axis=-1)
        )
    return result


def monotone(ends: Floats, direction: Any) -> Floats:
    """Proposition 8, along the groups on axis 1. `direction` is each cell's sign, or 0."""
    lower, upper = ends
    rising = [np.maximum.accumulate(lower), np.minimum.accumulate(upper[::-1])[::-1]]
    falling = [np.maximum.accumulate(lower[::-1])[::-1], np.minimum.accumulate(upper)]
    return np.where(direction > 0, rising, np.where(direction < 0, falling, ends))


def _quotients(low: Any, low_base: Any, high: Any, high_base: Any) -> Floats:
    """Two ratios as probabilities. One with nothing to divide by says nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        lower = np.where(low_base > 1e-15, low / low_base, 0)
        upper = np.where(high_base > 1e-15, high / high_base, 1)
    ends: Floats = np.array([lower, upper])
    return ends.clip(0, 1)


def _with_adding_up(ends: Floats, axis: int) -> Floats:
    others = ends.sum(axis=axis, keepdims=True) - ends
    return np.clip(_tighter(ends, 1 - others[::-1]), 0, 1)


def _tighter(first: Floats, second: Floats) -> Floats:
    return np.array([np.maximum(first[0], second[0]), np.minimum(first[1], second[1])])
