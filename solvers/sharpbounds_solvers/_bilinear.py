"""Both ends over a set with products of variables.

A relaxation gives valid ends, fixing one factor of each product gives attained ones, and
branch and bound closes the gap.
"""

from __future__ import annotations

import numpy as np

from ._backends.scip import Search, branch_and_bound
from ._certify import violation
from ._derived import mccormick
from ._extremes import Extremes, Objectives, extremes
from ._program import Affine, Floats, Ints, Products, Program, stack
from ._session import Session
from ._status import Failure, Infeasible, Status

# Tightened bounds keep this much room, so that rounding cuts off no feasible point.
_ROOM = 1e-9


def tightened(session: Session, program: Program, rounds: int) -> Program:
    """`program` with each factor's range cut to what its relaxation allows."""
    products = program.products
    assert products is not None
    for _ in range(rounds):
        width = (program.upper - program.lower)[products.rate].sum()
        for factors in (np.unique(products.share), np.unique(products.rate)):
            session.load(mccormick(program))
            own = Affine.of_columns(np.tile(factors, 2), program.columns)
            floors = np.concatenate([program.lower[factors], -program.upper[factors]])
            both = own.scaled(np.repeat([1.0, -1.0], len(factors)))
            ends = np.maximum(session.minimise(both, floors=floors).values - _ROOM, floors)
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[factors], upper[factors] = ends[: len(factors)], -ends[len(factors) :]
            program = program.replace(lower=np.minimum(lower, upper), upper=upper)
        if (program.upper - program.lower)[products.rate].sum() > 0.98 * width:
            break
    return program


def global_extremes(
    session: Session, program: Program, objectives: Objectives, gap: float
) -> Extremes:
    """Valid and attained ends, within `gap` of each other unless a limit is reached."""
    job = _Job(session, tightened(session, program, rounds=4), objectives)
    session.load(mccormick(job.program))
    outer = extremes(session, objectives, keep_points=True, quiet=True)
    job.floors[:] = outer.valid * [[1], [-1]]
    ends = [(end, i) for i in range(len(objectives)) for end in (0, 1)]
    for end, i in ends:
        if job.gap(end, i) > gap and (end, i) in outer.points:
            job.descend(end, i, outer.points[end, i])
    for end, i in ends:
        if job.gap(end, i) > gap and session.settings.node_limit:
            job.close(end, i, gap)
        session.settings.tick(1)
    best = np.where(np.isfinite(job.best), job.best, np.nan)
    valid = np.where(np.isnan(job.floors), np.nan, np.fmin(job.floors, best))
    return Extremes(valid * [[1], [-1]], best * [[1], [-1]], job.points)


class _Job:
    """The search for every end. Upper ends are kept as minima of the negated function."""

    def __init__(self, session: Session, program: Program, objectives: Objectives) -> None:
        assert program.products is not None
        self.session, self.program, self.products = session, program, program.products
        self.objectives = objectives.widened(program.columns)
        self.floors = np.full((2, len(objectives)), -np.inf)
        self.best = np.full((2, len(objectives)), np.inf)
        self.points: dict[tuple[int, int], Floats] = {}

    def gap(self, end: int, i: int) -> float:
        return float(self.best[end, i] - self.floors[end, i])

    def offer(self, point: Floats) -> None:
        """A feasible point may improve any end."""
        values = self.objectives(point) * [[1], [-1]]
        for end, i in np.argwhere(values < self.best):
            self.best[end, i], self.points[int(end), int(i)] = values[end, i], point

    def descend(self, end: int, i: int, point: Floats) -> None:
        """From a point that need not be feasible, fix each set of factors in turn."""
        last, stalls = np.inf, 0
        for turn in range(8):
            factors = self.products.rate if turn % 2 else self.products.share
            found = self._with_fixed(factors, point, end, i)
            value = np.inf if found is None else self.objectives(found)[i] * (1 - 2 * end)
            stalls = 0 if value < last - 1e-7 else stalls + 1
            if found is not None:
                self.offer(found)
                point, last = found, value
            if stalls == 2 or self.gap(end, i) < 1e-8:
                return

    def close(self, end: int, i: int, gap: float) -> None:
        """Branch and bound for one end."""
        # Cuts from the ends already proven often settle this one, as when a row sums to 1.
        self.session.load(mccormick(self.program))
        relaxed = extremes(self.session, self.objectives[[i]], quiet=True).valid[end, 0]
        self.floors[end, i] = max(self.floors[end, i], relaxed * (1 - 2 * end))
        if not self.gap(end, i) > 1.5 * gap or not np.isfinite(self.floors[end, i]):
            return
        try:
            search = self._search(end, i, gap, presolve=True)
            if search.status is Status.INFEASIBLE:
                search = self._search(end, i, gap, presolve=False)
        except Failure as error:
            self.session.settings.notes.add(f"The gap was left open. {error}")
            return
        if search.status is Status.INFEASIBLE and not self.points:
            raise Infeasible
        if search.point is not None:
            point = search.point[: self.program.columns]
            self.descend(end, i, point)
            exact = self.program.cones is None and violation(self.program.tidied(), point) < 2e-7
            if exact and self.best[end, i] > search.point[-1] + gap:
                self.offer(point)
        # A claimed floor above a feasible point is wrong, and is ignored.
        if (
            search.status in (Status.OPTIMAL, Status.LIMIT)
            and search.floor <= self.best[end, i] + 1e-6
        ):
            floor = min(search.floor, self.best[end, i]) - 1e-7
            self.floors[end, i] = max(self.floors[end, i], floor)
            above, below = self._parts(end, i)
            cut = above - below.scaled(self.floors[end, i : i + 1])
            self.program = self.program.with_rows(cut, 0, np.inf)

    def _parts(self, end: int, i: int) -> tuple[Affine, Affine]:
        one = self.objectives[[i]]
        below = (
            Affine.constant(1, self.program.columns) if one.denominator is None else one.denominator
        )
        return one.numerator.scaled(np.array([1.0 - 2 * end])), below

    def _with_fixed(self, factors: Ints, point: Floats, end: int, i: int) -> Floats | None:
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[factors] = upper[factors] = np.clip(point[factors], lower[factors], upper[factors])
        try:
            self.session.load(mccormick(self.program.replace(lower=lower, upper=upper)))
            found = extremes(self.session, self.objectives[[i]], keep_points=True, quiet=True)
        except (Infeasible, Failure):
            return None
        return found.points.get((end, 0))

    def _search(self, end: int, i: int, gap: float, *, presolve: bool) -> Search:
        """Add the numerator, the denominator and their ratio as variables, and minimise that."""
        n, (above, below) = self.program.columns, self._parts(end, i)
        ceiling = -self.floors[1 - end, i]
        program = self.program.with_columns(
            [-np.inf, 0, self.floors[end, i] - _ROOM], [np.inf, np.inf, ceiling + _ROOM]
        )
        parts = Affine(
            stack([above.matrix, below.matrix], n + 3), np.append(above.offset, below.offset)
        )
        known = self.products
        program = program.with_rows(parts - Affine.of_columns([n, n + 1], n + 3), 0, 0).replace(
            products=Products(
                np.append(known.result, n),
                np.append(known.share, n + 1),
                np.append(known.rate, n + 2),
            )
        )
        start = self.points.get((end, i))
        if start is not None:
            start = np.concatenate([start, above(start), below(start), [self.best[end, i]]])
        settings = self.session.settings
        return branch_and_bound(
            program.tidied(),
            start,
            gap=gap,
            node_limit=settings.node_limit,
            time_limit=settings.time_limit,
            presolve=presolve,
        )
