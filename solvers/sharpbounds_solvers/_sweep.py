"""One set of objectives under many versions of a few equality rows: bootstrap draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._backends import Highs
from ._certify import passes
from ._program import TOLERANCE, Affine, Floats, Ints, Program, sums
from ._session import Settings
from ._status import Status

# A square is replaced by its chords between these points, which overstate it by under 0.25% and
# 3e-9. Most residuals need only the first `_FEW`, and each slows every solve.
_BREAKS, _FEW = 1e-3 * np.sinh(np.arange(77) / 10), 36
# Testing a basis costs about one solve. It stops once it has lost this many more than it saved.
_PATIENCE = 12


@dataclass(frozen=True, eq=False)
class Versions:
    """The equations rows[i] @ x = values[i], for each i.

    `rows` is dense, with a first axis of length one if only the values change.
    """

    rows: Floats
    values: Floats

    def __getitem__(self, chosen: Ints) -> Versions:
        return Versions(self.rows[chosen] if len(self.rows) > 1 else self.rows, self.values[chosen])

    def at(self, points: Floats) -> Floats:
        """The left-hand sides, with one point for each version."""
        result: Floats = (self.rows @ points[:, : self.rows.shape[2], None])[:, :, 0]
        return result


def sweep(
    program: Program, versions: Versions, functions: Affine, settings: Settings, band: float = 0.0
) -> Floats:
    """Both ends of `functions` over a linear `program` and each version, met to within `band`.

    The result has axes (version, end, function). A version with no checked optimum is NaN.
    """
    count = versions.values.shape[1]
    slack = Affine.of_columns(np.arange(count), count)
    live = _Live(program, versions, settings, (slack, -band, band) if band else None)
    ends = np.full((len(versions.values), 2, len(functions)), np.nan)
    alive = _tour(versions)
    for end, sign in enumerate((1, -1)):
        for column, function in enumerate(functions.widened(live.columns).matrix.toarray()):
            alive, points, _ = live.minimisers(sign * function, alive)
            ends[alive, end, column] = points @ function + functions.offset[column]
    ends[np.isnan(ends).any(axis=(1, 2))] = np.nan
    return ends


def priced_points(
    program: Program, versions: Versions, function: Affine, settings: Settings
) -> Floats:
    """For each version and end of one `function`: an optimal point, and then its reduced costs.

    A version with no checked optimum is NaN.
    """
    live, alive = _Live(program, versions, settings, None), _tour(versions)
    result = np.full((len(versions.values), 2, 2 * live.columns), np.nan)
    for end, sign in enumerate((1, -1)):
        cost = sign * function.widened(live.columns).matrix.toarray()[0]
        alive, points, prices = live.minimisers(cost, alive)
        result[alive, end] = np.hstack([points, prices])
    return result


def nearest_values(program: Program, versions: Versions, settings: Settings) -> Floats:
    """For each version, values that `program` can meet, at almost the least squared distance.

    One warm LP a version replaces a QP. A version with no checked optimum, or with a residual
    too large for the chords, is NaN.
    """
    result = _by_chords(program, versions, settings, _BREAKS[: _FEW + 1])
    if len(far := np.flatnonzero(np.isnan(result[:, 0]))):
        result[far] = _by_chords(program, versions[far], settings, _BREAKS)
    return result


def _by_chords(program: Program, versions: Versions, settings: Settings, breaks: Floats) -> Floats:
    count = versions.values.shape[1]
    equation, sign, piece = np.indices((count, 2, len(breaks) - 1)).reshape(3, -1)
    steps = Affine.linear(sums(equation, count, 1 - 2.0 * sign))
    widths = np.append(np.diff(breaks[:-1]), np.inf)
    live = _Live(program, versions, settings, (steps, 0, widths[piece]))
    cost = np.append(np.zeros(program.columns), (breaks[:-1] + breaks[1:])[piece] / 2)
    solved, points, _ = live.minimisers(cost, _tour(versions))
    result = np.full_like(versions.values, np.nan)
    result[solved] = versions[solved].at(points) if len(solved) else np.nan
    result[np.abs(result - versions.values).max(axis=1) > breaks[-1]] = np.nan
    return result


def _tour(versions: Versions) -> Ints:
    """An order in which each version is the nearest one left, so that few pivots part them.

    Rows are compared by what they make of the point that best meets the average version.
    """
    rows, values = versions.rows, versions.values
    if len(rows) > 1:
        values = values - rows @ np.linalg.lstsq(rows.mean(axis=0), values.mean(axis=0))[0]
    centred = values - values.mean(axis=0)
    distances = (centred**2).sum(axis=1) - 2 * centred @ centred.T
    order = np.zeros(len(values), dtype=np.intp)
    for step in range(1, len(values)):
        distances[:, order[step - 1]] = np.inf
        order[step] = distances[order[step - 1]].argmin()
    return order


class _Live:
    """A HiGHS model that moves from version to version.

    `extra` adds bounded variables to the equations: their map, lower bounds and upper bounds.
    """

    def __init__(
        self,
        program: Program,
        versions: Versions,
        settings: Settings,
        extra: tuple[Affine, Floats | float, Floats | float] | None,
    ) -> None:
        base, self._versions, self._held = program.tidied(), versions, versions.rows[0]
        count, self._own = len(self._held), base.columns
        self._extra = np.zeros((count, 0)) if extra is None else extra[0].matrix.toarray()
        if extra is not None:
            zeros = np.zeros(self._extra.shape[1])
            base = base.with_columns(zeros + extra[1], zeros + extra[2])
        self._base, self.columns = base, base.columns
        self._first = len(base.row_lower)
        self._moving = np.arange(self._first, self._first + count, dtype=np.int32)
        rows, values = Affine.linear(np.hstack([self._held, self._extra])), versions.values[0]
        self._highs = Highs(base.with_rows(rows, values, values), settings.time_limit)
        self._highs.expect_short_solves()

    def minimisers(self, cost: Floats, wanted: Ints) -> tuple[Ints, Floats, Floats]:
        """The `wanted` versions that have a checked optimum, with its point and reduced costs."""
        versions, size = self._versions[wanted], np.abs(cost).max() or 1
        cost = cost / size
        points = np.zeros((len(wanted), self.columns))
        duals = np.zeros((len(wanted), self._first + len(self._moving)))
        waiting, solved = np.ones(len(wanted), dtype=bool), np.zeros(len(wanted), dtype=bool)
        # A basis can serve many versions only if they share their rows.
        credit = _PATIENCE if len(self._versions.rows) == 1 else 0
        self._highs.minimise(cost)
        for i in range(len(wanted)):
            if not waiting[i]:
                continue
            waiting[i] = False
            self._move_to(wanted[i])
            answer = self._highs.resolve()
            if answer.status is not Status.OPTIMAL:
                continue
            points[i], duals[i], solved[i] = answer.point, answer.duals, True
            if credit > 0:
                others = np.flatnonzero(waiting)
                shifts = versions.values[others] - versions.values[i]
                served, moved = self._served(points[i], shifts)
                others = others[served]
                points[others], duals[others] = moved, duals[i]
                solved[others], waiting[others] = True, False
                credit = min(credit + len(others) - 1, 2 * _PATIENCE)
        kept = np.flatnonzero(solved)
        if not len(kept):
            return kept, points[kept], points[kept]
        good, prices = self._checked(cost, versions[kept], points[kept], duals[kept])
        return wanted[kept[good]], points[kept[good]], size * prices

    def _move_to(self, version: int) -> None:
        rows, values = self._versions.rows, self._versions.values[version]
        if len(rows) > 1:
            whole = np.hstack([rows[version], self._extra])
            self._highs.replace_last_rows(self._moving, whole, values)
        else:
            self._highs.move_rows(self._moving, values)

    def _served(self, point: Floats, shifts: Floats) -> tuple[Ints, Floats]:
        """The shifts in the values under which the last basis stays feasible, and its points."""
        base, response = self._base, self._highs.response(self._moving)
        levels = np.append(base.matrix @ point, point)
        slopes = np.vstack([base.matrix @ response, response])
        above = levels - np.append(base.row_lower, base.lower) + TOLERANCE / 10
        below = np.append(base.row_upper, base.upper) - levels + TOLERANCE / 10
        # Most constraints are too slack for any shift to break.
        near = np.abs(slopes) @ np.abs(shifts).max(axis=0, initial=0) > np.minimum(above, below)
        moves = slopes[near] @ shifts.T
        fits = ((moves >= -above[near, None]) & (moves <= below[near, None])).all(axis=0)
        # An equation whose slack is basic does not follow its value.
        drift = self._held @ response[: self._own] + self._extra @ response[self._own :]
        served = np.flatnonzero(fits)
        served = served[
            np.abs(shifts[served] @ drift.T - shifts[served]).max(axis=1, initial=0) < TOLERANCE
        ]
        return served, point + shifts[served] @ response.T

    def _checked(
        self, cost: Floats, versions: Versions, points: Floats, duals: Floats
    ) -> tuple[Ints, Floats]:
        """Which answers pass, and their reduced costs."""
        sides = versions.at(points) + points[:, self._own :] @ self._extra.T
        prices = duals[:, self._first :]
        costs = cost - np.hstack([(prices[:, None] @ versions.rows)[:, 0], prices @ self._extra])
        miss = np.abs(sides - versions.values).max(axis=1)
        duals = duals[:, : self._first]
        good = np.flatnonzero(passes(self._base, costs, points, duals, miss))
        return good, (costs - (self._base.transposed @ duals.T).T)[good]
