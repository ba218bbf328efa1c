"""A random generator whose draws can be recorded, edited and replayed.

Corner cases and simpler cases come from editing what `make_case` draws, never what it returns. A
formula may hold only for the cases that `make_case` builds, and this way it sees no other.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

Kind = Literal["real", "whole", "shares"]
_LARGEST_WHOLE = 10**9


@dataclass(frozen=True, eq=False)
class Draw:
    """The values of one call, and the closed range that each may take."""

    kind: Kind
    values: Any
    low: Any
    high: Any

    def with_values(self, values: Any) -> Draw:
        return replace(self, values=np.clip(values, self.low, self.high))


Edit = Callable[[int, Draw], Draw]


def unchanged(position: int, draw: Draw) -> Draw:
    return draw


def replaying(tape: Sequence[Draw]) -> Edit:
    """Repeat earlier draws. Where an edit has made an array smaller, its corner is kept."""

    def edit(position: int, draw: Draw) -> Draw:
        if position >= len(tape):
            return draw
        old, shape = tape[position], draw.values.shape
        if old.kind != draw.kind or old.values.ndim != len(shape):
            return draw
        kept = old.values[tuple(map(slice, shape))]
        fits = (old.values if draw.kind == "shares" else kept).shape == shape
        return draw.with_values(kept) if fits else draw

    return edit


def _recorded(name: str, kind: Kind, low: float, high: float) -> Any:
    """A `Recorder`'s method for a distribution whose range does not depend on its arguments."""

    def method(self: Recorder, *args: Any, **options: Any) -> Any:
        return self._noted(kind, getattr(self._plain, name)(*args, **options), low, high)

    return method


class Recorder(np.random.Generator):
    """Passes the common kinds of draw through `edit`, and keeps them on `tape`."""

    poisson = _recorded("poisson", "whole", 0, np.inf)
    dirichlet = _recorded("dirichlet", "shares", 0, 1)
    beta = _recorded("beta", "real", 0, 1)
    normal = _recorded("normal", "real", -np.inf, np.inf)
    gamma = _recorded("gamma", "real", 0, np.inf)
    exponential = _recorded("exponential", "real", 0, np.inf)

    def __init__(self, bit_generator: np.random.BitGenerator, edit: Edit = unchanged) -> None:
        super().__init__(bit_generator)
        self._plain, self._edit = np.random.Generator(bit_generator), edit
        self.tape: list[Draw] = []
        self.edited = False

    def random(self, *args: Any, **options: Any) -> Any:
        drawn = self._plain.random(*args, **options)
        filled_in_place = len(args) > 2 or "out" in options
        return drawn if filled_in_place else self._noted("real", drawn, 0.0, 1 - 2.0**-53)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return self._noted("real", self._plain.uniform(low, high, size), low, high)

    def integers(self, low: Any, high: Any = None, *args: Any, **options: Any) -> Any:
        drawn = self._plain.integers(low, high, *args, **options)
        low, high = (0, low) if high is None else (low, high)
        if max(np.max(np.abs(low), initial=0), np.max(high, initial=0)) > _LARGEST_WHOLE:
            return drawn
        closed = args[2] if len(args) > 2 else options.get("endpoint", False)
        return self._noted("whole", drawn, np.trunc(low), np.trunc(high) - (not closed))

    def _noted(self, kind: Kind, drawn: Any, low: Any, high: Any) -> Any:
        values = np.array(drawn, dtype=float)
        if not values.size:
            return drawn
        limits = (np.broadcast_to(np.asarray(end, float), values.shape) for end in (low, high))
        draw = self._edit(len(self.tape), Draw(kind, values, *limits))
        self.tape.append(draw)
        if np.array_equal(draw.values, values):
            return drawn
        self.edited = True
        if isinstance(drawn, np.ndarray):
            return np.array(draw.values, dtype=drawn.dtype)
        return type(drawn)(draw.values)
