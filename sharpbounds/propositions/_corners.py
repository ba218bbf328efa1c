"""Pushing draws to where formulas tend to fail: zeros, ends of ranges, tiny values and ties."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._draws import Draw, Edit

_TINY = 1e-3


def cornering(rng: np.random.Generator) -> Edit:
    """Edit about half of the draws, so that corners also occur one at a time."""

    def edit(position: int, draw: Draw) -> Draw:
        if rng.random() < 0.5:
            return draw
        chosen = rng.random(draw.values.shape) < (0.4 if draw.values.size > 1 else 1)
        move = _share_corner if draw.kind == "shares" else _corner
        return draw.with_values(move(draw, chosen, int(rng.integers(4))))

    return edit


def _corner(draw: Draw, chosen: Any, move: int) -> Any:
    values = draw.values
    if move == 0 and values.size > 1:
        goal = np.roll(values, 1)
    elif move == 1:
        goal = draw.high
    elif move == 2 and draw.kind == "real":
        goal = (1 - _TINY) * draw.low + _TINY * values
    else:
        goal = draw.low
    return np.where(chosen & np.isfinite(goal), goal, values)


def _share_corner(draw: Draw, chosen: Any, move: int) -> Any:
    values = draw.values
    chosen = chosen & (values < values.max(axis=-1, keepdims=True))
    if move == 0:
        shares = np.ones_like(values)
    else:
        shares = np.where(chosen, _TINY * values if move == 1 else 0, values)
    return shares / shares.sum(axis=-1, keepdims=True)
