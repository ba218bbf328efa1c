"""Programs and back ends for sharpbounds. This package knows no economics.

It is internal: its names may change in any release.
"""

from ._backends import BACKENDS
from ._bilinear import global_extremes
from ._compile import CVXPY_LOCK, compile_constraints
from ._compiled import Compiled
from ._deadline import deadline
from ._derived import mccormick
from ._extremes import Extremes, Objectives, extremes
from ._nearest import best_residuals, least_squares
from ._program import Affine, Program, differences, stack_maps, sums
from ._session import Session, Settings, least_relaxed
from ._status import BadModel, Failure, Infeasible, OutOfTime
from ._sweep import Versions, nearest_values, sweep
from ._tighten import tightened

__all__ = [
    "BACKENDS",
    "CVXPY_LOCK",
    "Affine",
    "BadModel",
    "Compiled",
    "Extremes",
    "Failure",
    "Infeasible",
    "Objectives",
    "OutOfTime",
    "Program",
    "Session",
    "Settings",
    "Versions",
    "best_residuals",
    "compile_constraints",
    "deadline",
    "differences",
    "extremes",
    "global_extremes",
    "least_relaxed",
    "least_squares",
    "mccormick",
    "nearest_values",
    "stack_maps",
    "sums",
    "sweep",
    "tightened",
]
