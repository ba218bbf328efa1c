"""EM with squared extrapolation (SQUAREM), kept monotone."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import Floats, check

# An extrapolation may cut a probability to this fraction of itself, but not to zero.
_SHARPEST_CUT = 0.1
# A tiny probability that grows faster than this a step is not at rest, however little it moves.
_RESTING_GROWTH = 1.001
_STRIDE_FACTOR = 4.0


class Stopping:
    """Stop when an EM step moves no parameter by `tolerance`, or after `max_iterations`."""

    def __init__(self, tolerance: float, max_iterations: int) -> None:
        self.tolerance = check.number("tolerance", tolerance, minimum=1e-12)
        self.max_iterations = check.whole_number("max_iterations", max_iterations, minimum=1)


class Climb(NamedTuple):
    """Where a run ended. `path` holds the log-likelihood at the start of every iteration."""

    parameters: Floats
    path: list[float]
    converged: bool

    @property
    def loglik(self) -> float:
        return self.path[-1]


def climb(
    em_step: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    repair: Callable[[Floats], Floats],
    is_probability: NDArray[np.bool_],
    stopping: Stopping,
) -> Climb:
    """Run EM from `start` to a stationary point.

    An iteration takes two EM steps, extrapolates along them and takes one more. It falls back
    on the two plain steps if the extrapolation lowered the likelihood.

    Args:
        em_step: Gives the log-likelihood at its argument, and the next parameters.
        start: The first parameters.
        repair: Restores the constraints that an extrapolation broke.
        is_probability: Marks the parameters that must stay positive.
        stopping: When to stop.
    """
    current, path, longest_stride = start, [], 1.0
    while True:
        loglik, once = em_step(current)
        path.append(loglik)
        move = once - current
        converged = bool(
            np.abs(move).max() < stopping.tolerance
            and (once <= _RESTING_GROWTH * current)[is_probability].all()
        )
        if converged or len(path) > stopping.max_iterations:
            return Climb(current, path, converged)

        loglik_once, twice = em_step(once)
        bend = twice - once - move
        ideal_stride = math.sqrt(float(move @ move) / max(float(bend @ bend), 1e-300))
        stride = min(max(ideal_stride, 1.0), longest_stride)
        leap = current + 2 * stride * move + stride**2 * bend
        np.maximum(leap, _SHARPEST_CUT * twice, out=leap, where=is_probability)
        loglik_leap, landed = em_step(repair(leap))
        if loglik_leap >= loglik_once or stride == 1.0:
            current = landed
            if stride == longest_stride:
                longest_stride *= _STRIDE_FACTOR
        else:
            current = twice
            longest_stride = max(stride / _STRIDE_FACTOR, 1.0)
