"""Checked minimisation of many costs over one feasible set."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._backends import BACKENDS, Answer, Backend, Clarabel, Cuts, Highs
from ._certify import certified, stacked
from ._deadline import deadline, require_time
from ._derived import directions, elastic, loosened
from ._program import TOLERANCE, Affine, Floats, Program, row_maxima
from ._status import Failure, Infeasible, Status, Unavailable

_CUTS = "cutting planes"
_ROUTES = {**BACKENDS, _CUTS: Cuts}
_BATCH = 64
# This many points are kept even if none was asked for, so that they can be checked.
_SAMPLE = 16


@dataclass(frozen=True)
class Settings:
    """How a job is solved.

    Attributes:
        solver: The first back end to try.
        time_limit: Seconds allowed for any one solve, with all its retries.
        node_limit: Branch-and-bound nodes allowed for any one end. None suits the job's size.
        tick: Called with the number of ends just finished.
        notes: Collects what the user should be told about the route taken.
        starts: Collects warm starts, for the next program of the same shape.
        prices: Whether each kept point is followed by the reduced costs that prove it optimal.
    """

    solver: str = "highs"
    time_limit: float | None = None
    node_limit: int | None = None
    tick: Callable[[int], object] = int
    notes: set[str] = field(default_factory=set)
    starts: dict[Any, Any] = field(default_factory=dict)
    prices: bool = False


@dataclass(frozen=True, eq=False)
class Minima:
    """Minimum values, with a point for each bounded one if asked, and otherwise for a few."""

    values: Floats
    points: list[Floats | None]


class Session:
    """A live model of one convex program. No answer leaves it unchecked.

    An answer that fails the checks is tried again from cold, and then on other back ends.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self._backend: Backend | None = None
        self._name = ""

    def load(self, program: Program) -> Floats:
        """Turn to any `program`, and return a feasible point.

        Raises:
            Infeasible: If a checked solve shows that every point misses some constraint.
        """
        self.turn_to(program.tidied())
        zero = np.zeros(program.columns)
        with deadline(self.settings.time_limit):
            point = self._checked(zero, self._ask(zero))
            if point is not None:
                return point
            miss, point = least_violation(elastic(self.program), self.settings)
        if miss > (2 if program.cones is None else 50) * TOLERANCE:
            raise Infeasible
        self._backend = None
        self.turn_to(loosened(self.program, miss + 1e-11) if miss > 1e-13 else self.program)
        return point

    def turn_to(self, program: Program) -> None:
        """Turn to a scaled program that is known to be feasible, from the last basis if it fits."""
        self.program = program
        self._rays: Session | None = None
        name = self.settings.solver
        if program.cones is not None:
            name = _CUTS if name == "highs" and program.cones.by_simplex else "clarabel"
        if self._backend is not None and name == self._name:
            self._backend.load(program)
        else:
            self._backend, self._name = _ROUTES[name](program, self.settings.time_limit), name
            # Programs that are asked for prices are small, and come well scaled.
            if self.settings.prices and type(self._backend) is Highs:
                self._backend.expect_short_solves()
        # Warm starts are worth keeping only once a shape has come round again.
        starts, shape = self.settings.starts, program.matrix.shape
        self._backend.starts = starts if name == "highs" and shape in starts else None
        starts[shape] = None

    def minimise(
        self,
        functions: Affine,
        *,
        floors: Floats | None = None,
        keep_points: bool = False,
        tick: Callable[[int], object] = int,
    ) -> Minima:
        """The minimum of each function. One that is seen to reach its known floor is skipped."""
        largest = row_maxima(functions.matrix)
        costs = functions.scaled(1 / np.where(largest > 0, largest, 1))
        values = np.full(len(functions), np.nan)
        points: list[Floats | None] = [None] * len(functions)
        waiting, stride = np.arange(len(functions)), 1 + len(functions) // (_SAMPLE + 1)
        while len(waiting):
            batch, waiting = waiting[:_BATCH], waiting[_BATCH:]
            is_run = batch[-1] - batch[0] < len(batch)
            dense = costs[slice(batch[0], batch[-1] + 1) if is_run else batch].matrix.toarray()
            found, bounded, answers = self._solve(dense)
            reached = np.einsum("ij,ij->i", dense, found) * largest[batch] + functions.offset[batch]
            values[batch] = np.where(bounded, reached, -np.inf)
            if self.settings.prices and bounded.any():
                duals = stacked([answers[i].duals for i in np.flatnonzero(bounded)])
                dense[bounded] -= (self.program.transposed @ duals.T).T
                found = np.hstack([found, dense * largest[batch, None]])
            done = list(zip(batch[bounded], found[bounded], strict=True))
            if floors is not None and len(waiting) and bounded.any():
                found = found[bounded]
                seen = (functions.matrix @ found.T[: functions.matrix.shape[1]])[waiting]
                seen += functions.offset[waiting, None]
                met = seen.min(axis=1) <= floors[waiting] + 1e-13 * largest[waiting]
                values[waiting[met]] = floors[waiting[met]]
                done += zip(waiting[met], found[seen[met].argmin(axis=1)], strict=True)
                tick(int(met.sum()))
                waiting = waiting[~met]
            for row, point in done:
                if keep_points or row % stride == 0:
                    points[row] = point if keep_points else point.copy()
            tick(len(batch))
        return Minima(values, points)

    def best_point(self, cost: Floats) -> Floats | None:
        """A minimiser of one dense cost, or None if it is unbounded."""
        found, bounded, _ = self._solve(cost[None] / (np.abs(cost).max() or 1))
        return found[0] if bounded[0] else None

    def optimum(self, cost: Floats) -> Floats:
        """A minimiser of one dense cost that is known to be bounded."""
        point = self.best_point(cost)
        if point is None:
            raise Failure("A program that has a minimum was reported unbounded.")
        return point

    def _ask(self, cost: Floats) -> Answer:
        assert self._backend is not None
        return _attempt(self._backend, cost)

    def _checked(self, cost: Floats, answer: Answer) -> Floats | None:
        if answer.status is not Status.OPTIMAL:
            return None
        points, good = certified(self.program, cost[None], [answer])
        return points[0] if good[0] else None

    def _solve(self, costs: Floats) -> tuple[Floats, NDArray[np.bool_], list[Answer]]:
        """Minimisers, which costs have one, and the answers that they came in."""
        answers, times, limit = [], [time.monotonic()], self.settings.time_limit
        for cost in costs:
            answers.append(self._ask(cost))
            times.append(time.monotonic())
            if limit is not None and answers[-1].status is Status.LIMIT:
                require_time(limit - times[-1] + times[-2])
        claimed = [i for i, answer in enumerate(answers) if answer.status is Status.OPTIMAL]
        points, good = np.zeros(costs.shape), np.zeros(len(costs), dtype=bool)
        if claimed:
            points[claimed], good[claimed] = certified(
                self.program, costs[claimed], [answers[i] for i in claimed]
            )
        for i in np.flatnonzero(~good):
            with deadline(None if limit is None else limit - times[i + 1] + times[i]):
                if self._is_unbounded(costs[i]):
                    points[i] = 0
                else:
                    answers[i] = self._recover(costs[i], answers[i].status)
                    points[i], good[i] = answers[i].point, True
        return points, good, answers

    def _recover(self, cost: Floats, status: Status) -> Answer:
        """A checked optimum by another route."""
        stops = [status]
        for name, backend in self._other_routes():
            answer = _attempt(backend, cost)
            if self._checked(cost, answer) is not None:
                if name == self._name:
                    self._backend = backend
                else:
                    self.settings.notes.add(
                        f"Some answers from {self._name} failed the checks; {name} gave those."
                    )
                return answer
            stops.append(answer.status)
            require_time()
        if Status.LIMIT in stops:
            raise Failure(
                "Every solver stopped at a limit or failed the numerical checks. "
                "Raise time_limit= if you set one, or make the problem smaller."
            )
        raise Failure(
            "No solver's answer passed the residual and duality checks. Look for coefficients "
            "of very different sizes, or for restrictions that the data only just meet."
        )

    def _other_routes(self) -> Iterator[tuple[str, Backend]]:
        names, cones = [self._name, "highs", "glop", "highs-ipm", "clarabel"], self.program.cones
        if cones is not None:
            is_round = all(kind == "soc" for kind, _ in cones.kinds)
            names = [self._name, "clarabel", _CUTS] if is_round else ["clarabel"]
        for name in dict.fromkeys(names):
            try:
                backend = _ROUTES[name](self.program, self.settings.time_limit)
            except Unavailable:
                continue
            if isinstance(backend, Clarabel):
                backend.cautious = True
            yield name, backend

    def _is_unbounded(self, cost: Floats) -> bool:
        """Whether a checked ray lowers the cost for ever."""
        program = self.program
        if np.isfinite(np.where(cost > 0, program.lower, program.upper)[cost != 0]).all():
            return False
        if self._rays is None:
            self._rays = Session(self.settings)
            self._rays.turn_to(directions(program))
        ray = self._rays.optimum(cost)
        return bool(cost @ ray < -(1 if program.cones is None else 1e4) * TOLERANCE)


def least_violation(stretched: Program, settings: Settings) -> tuple[float, Floats]:
    """The smallest last variable of a program made by `elastic`, and the rest of that point."""
    session = Session(settings)
    session.turn_to(stretched)
    cost = np.zeros(stretched.columns)
    cost[-1] = 1
    point = session.optimum(cost)
    return float(point[-1]), point[:-1]


def least_relaxed(program: Program, settings: Settings) -> Program:
    """`program` with its named rows loosened by the smallest common amount that is feasible."""
    stretched = elastic(program, program.row_names != "").tidied()
    upper = stretched.upper.copy()
    upper[-1] = least_violation(stretched, settings)[0] + 10 * TOLERANCE
    return stretched.replace(upper=upper)


def _attempt(backend: Backend, cost: Floats) -> Answer:
    try:
        return backend.minimise(cost)
    except RuntimeError:
        return Answer(Status.FAILED)
