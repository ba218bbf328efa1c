"""Replacing draws by small round numbers, for as long as a failure survives."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ._draws import Draw

_MOST_ATTEMPTS = 100

Attempt = Callable[[Sequence[Draw]], Sequence[Draw] | None]


def simplify(tape: Sequence[Draw], attempt: Attempt) -> None:
    """Offer ever simpler tapes to `attempt`, which returns the tape it used if it keeps one."""
    attempts, position = 0, 0
    while position < len(tape):
        draw = tape[position]
        tried: list[Any] = []
        for values in _ROUNDINGS[draw.kind](draw):
            simpler = draw.with_values(values)
            if np.allclose(simpler.values, draw.values, rtol=1e-12, atol=0):
                break
            if any(np.array_equal(simpler.values, earlier) for earlier in tried):
                continue
            if (attempts := attempts + 1) > _MOST_ATTEMPTS:
                return
            tried.append(simpler.values)
            kept = attempt([*tape[:position], simpler, *tape[position + 1 :]])
            if kept is not None:
                tape = kept
                break
        position += 1


def _reals(draw: Draw) -> Iterator[Any]:
    span = float(np.max(draw.high - draw.low))
    size = span if np.isfinite(span) else float(np.abs(draw.values).max())
    power = int(np.floor(np.log10(size or 1) + 1e-9))
    for digits in range(-power, 4 - power):
        for step, move in ((1, np.round), (1, np.trunc), (0.5, np.round)):
            unit = step * 10.0**-digits
            rounded = np.round(move(np.round(draw.values / unit, 9)) * unit, digits + 1)
            # The end of a range serves only if it is about as round as the rest.
            ends = np.clip(rounded, draw.low, draw.high)
            if np.array_equal(ends, np.round(ends, digits + 2)):
                yield rounded


def _wholes(draw: Draw) -> Iterator[Any]:
    values, largest = draw.values, np.abs(draw.values).max()
    if values.size == 1:
        smallest = np.clip(0, draw.low, draw.high)
        yield from (np.sign(values) * size for size in (0, 1, 2, 5) if size < largest)
        yield smallest
    else:
        sizes = (size for size in (2, 5, 10) if size < largest)
        yield from (np.round(values * size / largest) for size in sizes)
    steps = (step * 10**power for power in range(9, -1, -1) for step in (10, 5))
    yield from (np.round(values / step) * step for step in steps if step <= largest)


def _shares(draw: Draw) -> Iterator[Any]:
    totals = np.cumsum(draw.values, axis=-1)
    for parts in (5, 10, 20, 100, 1000):
        yield np.diff(np.round(totals * parts), prepend=0) / parts


_ROUNDINGS = {"real": _reals, "whole": _wholes, "shares": _shares}
