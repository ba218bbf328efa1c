"""Newton's method, kept inside the region where quantiles do not cross.

SciPy's minimisers do not know where that region ends, and need many more evaluations near it.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from ..._base import Floats
from ._objective import Curvature, Objective, Point

_MOST_STEPS = 200
_MOST_HALVINGS = 30


def minimise(objective: Objective, start: Floats, *, tolerance: float) -> tuple[Point, bool]:
    """The minimum reached from `start`, and whether the predicted gain fell below `tolerance`."""
    point = objective.at(start)
    for _ in range(_MOST_STEPS):
        direction = _direction(point.curvature)
        gain = -point.curvature.gradient @ direction
        if gain < tolerance:
            return point, True
        step = objective.longest_step(point.parameters, direction)
        for _ in range(_MOST_HALVINGS):
            trial = objective.at(point.parameters + step * direction)
            if trial.value <= point.value - 0.1 * step * gain:
                break
            step /= 2
        else:
            return point, False
        point = trial
    return point, False


def _direction(curvature: Curvature) -> Floats:
    try:
        factor = cho_factor(curvature.hessian, check_finite=False)
        return -np.asarray(cho_solve(factor, curvature.gradient, check_finite=False), dtype=float)
    except np.linalg.LinAlgError:
        # Away from a minimum, flip the negative curvature, measured against the expected one.
        expected = curvature.information + curvature.prior
        expected += np.diag(1e-10 * np.diag(expected) + 1e-8)
        sizes, axes = eigh(curvature.hessian, expected, check_finite=False)
        step = (axes.T @ curvature.gradient) / np.maximum(np.abs(sizes), 0.1)
        return -np.asarray(axes @ step, dtype=float)
