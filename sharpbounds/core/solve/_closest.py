"""The closest data that meet the restrictions, and whether sampling error can explain the gap."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import sharpbounds_solvers as solvers

from ..._base import Floats
from ..model import CustomTarget, Options, Problem
from ._engine import Engine
from ._linearise import linearised
from ._sampling import Sampling

# A χ² this small is the solver's rounding.
_NOTHING = 1e-7


@dataclass(frozen=True, eq=False)
class Closest:
    """The conditional chi-squared test of Cox and Shi (2023), and the move that it measures."""

    move: solvers.Move
    statistic: float
    df: int
    pvalue: float


def closest(system: solvers.Linearised, sampling: Sampling) -> Closest:
    """Raises `Infeasible` if no move of the data will do."""
    try:
        return _closest_from(solvers.starting_point(system), system, sampling)
    except solvers.Infeasible:
        if not system.products.size:
            raise
    # Tangents at a point far from the products can contradict each other.
    return _closest_from(solvers.starting_point(system, rounds=8), system, sampling)


def _closest_from(start: Floats, system: solvers.Linearised, sampling: Sampling) -> Closest:
    move = solvers.Move(start, sampling.first_guess, math.inf)
    for _ in range(30):
        last, move = (
            move,
            solvers.moved(system, move, sampling.root(move.shift), sampling.floors),
        )
        is_met = move.distance < _NOTHING and not system.products.size
        if is_met or abs(move.distance - last.distance) < 1e-3 * (0.01 + move.distance):
            break
    if move.distance < _NOTHING:
        return Closest(move, 0.0, 0, 1.0)
    df = max(move.freedom(sampling.root(move.shift)), 1)
    return Closest(move, move.distance, df, sampling.pvalue(move.distance, df))


def closest_to(problem: Problem, sampling: Sampling) -> Closest:
    """The test of a problem's restrictions, whatever its target and its grid."""
    problem = dataclasses.replace(problem, options=Options())
    return closest(_system(problem, sampling), sampling)


def closest_data(problem: Problem, sampling: Sampling) -> tuple[Any, Closest]:
    """Data that meet the restrictions exactly. The test's move does so only to first order."""
    system = _system(problem, sampling)
    test = closest(system, sampling)
    move, root, data = test.move, sampling.root(test.move.shift), problem.data
    for _ in range(8):
        values = data.statistics.ravel() + move.shift * sampling.units
        values[(sampling.samples >= 0) & (values < 1e-8 * sampling.units)] = 0
        data = data.with_statistics(values.reshape(data.statistics.shape))
        if move.distance < 1e-10:
            break
        moved = dataclasses.replace(sampling, centre=values)
        system = _system(problem.with_data(data), moved)
        is_alike = system.columns == len(move.point)
        start = solvers.Move(move.point if is_alike else solvers.starting_point(system), move.shift)
        move = solvers.moved(system, start, root, moved.floors)
    return data, test


def stand_in_target(data: Any) -> Any:
    """A target for a question about the restrictions alone."""
    return data.family.default_target() or CustomTarget(_nothing)


def _nothing(model: Any) -> Any:
    import cvxpy as cp

    return cp.Constant(np.zeros(()))


def _system(problem: Problem, sampling: Sampling) -> solvers.Linearised:
    problem = dataclasses.replace(problem, target=stand_in_target(problem.data))
    return linearised(Engine(problem.data.family.model(problem)), problem, sampling)
