"""Programs and back ends for sharpbounds. This package knows no economics.

It is internal: its names may change in any release.
"""

from ._backends import BACKENDS
from ._bilinear import global_extremes
from ._compile import CVXPY_LOCK, compile_constraints
from ._compiled import Compiled
from ._deadline import deadline
from ._derived import mccormick
from ._exact import (
    ROUNDING,
    Budget,
    Cone,
    Integers,
    TooLarge,
    independent,
    meant,
    project,
    proved_ends,
    whole_rows,
)
from ._extremes import Extremes, Objectives, extremes
from ._linearised import Linearised, Version, is_near, joined, linearised
from ._moves import Move, Root, Unbounded, moved, starting_point
from ._nearest import best_residuals, least_squares, priced_least_squares
from ._program import Affine, Program, differences, stack_maps, sums
from ._session import Minima, Session, Settings, least_relaxed
from ._status import BadModel, Failure, Infeasible, OutOfTime
from ._sweep import Versions, nearest_values, priced_points, sweep
from ._tighten import tightened

__all__ = [
    "BACKENDS",
    "CVXPY_LOCK",
    "ROUNDING",
    "Affine",
    "BadModel",
    "Budget",
    "Compiled",
    "Cone",
    "Extremes",
    "Failure",
    "Infeasible",
    "Integers",
    "Linearised",
    "Minima",
    "Move",
    "Objectives",
    "OutOfTime",
    "Program",
    "Root",
    "Session",
    "Settings",
    "TooLarge",
    "Unbounded",
    "Version",
    "Versions",
    "best_residuals",
    "compile_constraints",
    "deadline",
    "differences",
    "extremes",
    "global_extremes",
    "independent",
    "is_near",
    "joined",
    "least_relaxed",
    "least_squares",
    "linearised",
    "mccormick",
    "meant",
    "moved",
    "nearest_values",
    "priced_least_squares",
    "priced_points",
    "project",
    "proved_ends",
    "stack_maps",
    "starting_point",
    "sums",
    "sweep",
    "tightened",
    "whole_rows",
]
