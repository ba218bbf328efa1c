"""One end of a chi-squared interval: the furthest value of the target that the test accepts."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import sharpbounds_solvers as solvers

from .._base import Floats, Ints
from ..core import Closest, Sampling

_SOLVES = 40
# An end has settled once a new linearisation moves it by this share of its sampling error.
_SETTLED = 0.01


class Diverges(Exception):
    """Each linearisation takes the end further, as when a divisor may be zero."""


@dataclass(frozen=True, eq=False)
class Goal:
    """A function to minimise, of some quotients of a program's outputs.

    Attributes:
        rows: The row of each numerator, and that of each denominator.
        function: Takes values of the quotients, a set in each row.
        has_pole: Whether the function passes through infinity on the way to these values.
    """

    rows: Ints
    function: Callable[[Floats], Floats]
    has_pole: Callable[[Floats], bool]

    def quotients(self, system: solvers.Linearised, move: solvers.Move) -> Floats:
        """NaN where a denominator has vanished."""
        above, below = self._values(system, move)
        result: Floats = above / np.where(below > 1e-7 * self._sizes(system), below, np.nan)
        return result

    def cost(self, system: solvers.Linearised, move: solvers.Move, quotients: Floats) -> Floats:
        """The slope in (x, δ). Minimising it is a step of Dinkelbach's method for a ratio."""
        steps = 1e-6 * np.where(quotients == 0, 1, np.abs(quotients))
        ahead, behind = (self.function(quotients + way * np.diag(steps)) for way in (1, -1))
        slopes = (ahead - behind) / (2 * steps) / self._values(system, move)[1]
        weights = np.zeros(len(system.rows))
        np.add.at(weights, self.rows, [slopes, -slopes * quotients])
        return np.append(system.rows.matrix.T @ weights, system.jacobian(move.point).T @ weights)

    def _values(self, system: solvers.Linearised, move: solvers.Move) -> Floats:
        values: Floats = system.rows(move.point) + system.jacobian(move.point) @ move.shift
        return values[self.rows]

    def _sizes(self, system: solvers.Linearised) -> Floats:
        sizes = abs(system.rows.matrix).sum(axis=1) + np.abs(system.rows.offset)
        result: Floats = sizes.take(self.rows[1])
        return result


def least(
    system: solvers.Linearised,
    sampling: Sampling,
    test: Closest,
    goal: Goal,
    start: Floats,
    level: float,
) -> float:
    """The least accepted value of `goal`, found from the point `start`.

    The critical value depends on how many rows are active at the solution. So each count k is
    tried downwards, until the solution within that radius has at least k.
    """
    # This much is always allowed, so that a poor fit gives no empty or misleadingly short interval.
    one = sampling.critical(1, level)
    always = test.statistic + one
    guess = np.maximum(test.move.shift, sampling.first_guess)
    inside = solvers.Move(start, test.move.shift)
    if np.isnan(goal.quotients(system, inside)).any():
        inside = test.move
    quotients = safe = goal.quotients(system, inside)
    if np.isnan(safe).any():
        return -math.inf
    move, root, rank = inside, sampling.root(guess), len(guess)
    count, too_many = min(test.df + 3, rank), math.inf
    values: list[float] = []
    for _ in range(_SOLVES):
        squared = max(sampling.critical(count, level), always)
        last, cost = move, goal.cost(system, move, quotients)
        if not np.isfinite(cost).all():
            return -math.inf
        try:
            move = solvers.moved(system, move, root, sampling.floors, cost, squared**0.5)
        except solvers.Unbounded:
            return -math.inf
        except solvers.Infeasible:
            # Linearised here, the best fit is further off than the test found it.
            always = solvers.moved(system, move, root, sampling.floors).distance + one
            values = []
            continue
        root, quotients = sampling.root(move.shift), goal.quotients(system, move)
        if np.isnan(quotients).any():
            if cost @ np.append(move.point - inside.point, move.shift - inside.shift) < -1e-6:
                return -math.inf
            move, quotients = inside, safe
        df, value = move.freedom(root), float(goal.function(quotients[None])[0])
        if move.distance > max(sampling.critical(df, level), always) * (1 + 1e-4):
            count, too_many = df, count
        elif goal.has_pole(quotients):
            raise Diverges
        elif move.pull and df >= count and too_many == math.inf:
            count = min(df + 2, rank)
        elif move.pull and count < df:
            count = int(min(df, too_many - 1))
        values.append(value)
        if max(sampling.critical(count, level), always) != squared:
            values = []
            continue
        room = max(_SETTLED * move.pull, 1e-5 * system.unit * np.abs(cost).max())
        # An end that a restriction fixes may be the truth itself, so round it outwards.
        rounding = 0.0 if move.pull else room
        if len(values) > 1 and abs(value - values[-2]) <= room:
            return min(*values[-2:], _heading(values, 0.9)) - rounding
        # Often the next solve can be seen to change nothing.
        step = np.append(move.point - last.point, move.shift - last.shift)
        turn = abs((goal.cost(system, move, quotients) - cost) @ step)
        if move.drift + turn <= room and not sampling.has_small_shares:
            return _heading(values, 0.9) - rounding
        if len(values) > 2 and abs(value - values[0]) > 1e4 * abs(values[1] - values[0]):
            raise Diverges
    if len(values) < 6:
        raise solvers.Failure("The chi-squared interval did not settle.")
    if (np.diff(values[-6:]) < 0).all() and _heading(values, 1) == values[-1]:
        raise Diverges
    return min(*values[-6:], _heading(values, 1))


def _heading(values: list[float], slowest: float) -> float:
    """The limit of values that fall geometrically, at a rate under `slowest`. Else the last."""
    steps = np.diff(values[-3:])
    if len(steps) < 2 or not slowest * steps[0] < steps[1] < 0:
        return values[-1]
    return float(values[-1] + steps[1] ** 2 / (steps[0] - steps[1]))
