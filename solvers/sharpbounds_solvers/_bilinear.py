"""Both ends over a set with products of variables.

A relaxation gives valid ends, fixing one factor of each product gives attained ones, and
branch and bound closes the gap.
"""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ._backends import Search, branch_and_bound
from ._branch import Tree
from ._certify import violation
from ._deadline import deadline
from ._derived import elastic, mccormick, tangent
from ._extremes import Extremes, Objectives, extremes
from ._program import Affine, Floats, Ints, Program, row_maxima, stack
from ._session import Session, least_violation
from ._status import Failure, Infeasible, Status
from ._tighten import ROOM, layered, narrowed, tightened

End = tuple[int, int]
# A share that a function divides by is kept this far from zero in the search for feasible points.
_SLIVER = 1e-6
# SCIP gains little on a job with more products, or that can afford fewer nodes. That grows `Tree`s.
_MANY_PRODUCTS, _FEW_NODES = 100, 100


def global_extremes(
    session: Session, program: Program, objectives: Objectives, gap: float
) -> Extremes:
    """Valid and attained ends, within `gap` of each other unless a limit is reached."""
    units = _units(objectives)
    objectives = dataclasses.replace(objectives, numerator=objectives.numerator.scaled(1 / units))
    if (units != 1).any():
        objectives = dataclasses.replace(objectives, floor=-np.inf, ceiling=np.inf)
    job = _Job(session, program, objectives, gap)
    try:
        outer = _outer(session, job.program, job.objectives)
    except Failure:  # Narrow ranges make nearly parallel planes.
        outer = _outer(session, program, job.objectives)
    job.floors[:] = outer.valid * [[1], [-1]]
    ends = [(end, i) for i in range(len(objectives)) for end in (0, 1)]
    for end, i in ends:
        if job.is_open(end, i) and (end, i) in outer.points:
            job.descend(end, i, outer.points[end, i])
    searched = job.grow_trees([pair for pair in ends if job.is_open(*pair)])
    for end, i in ends:
        if job.is_open(end, i) and job.node_limit and (end, i) not in searched:
            job.close(end, i)
        session.settings.tick(1)
    best = np.where(np.isfinite(job.best), job.best, np.nan)
    valid = np.where(np.isnan(job.floors), np.nan, np.fmin(job.floors, best))
    return Extremes(valid * [units, -units], best * [units, -units], job.points)


def _nodes(program: Program, ends: int, *, is_layered: bool) -> int:
    """A limit that keeps a whole job to a few minutes: a node's cost grows as products²."""
    assert program.products is not None
    size = len(program.products.rate)
    if len(set(program.products.share)) == size:  # A sum of ratios has few for its program's size.
        size = max(size, min(size**2, program.columns // 12))
    nodes = 2e8 / (size * max(ends, 8)) ** 2
    # With products of products, the first node alone can take a minute an end.
    return 0 if is_layered and nodes < 10 else int(np.clip(nodes, 20, 5_000))


def _units(objectives: Objectives) -> Floats:
    """The size of each function that is too small for an absolute gap to mean much; else 1."""
    above, below = (
        1.0 if part is None else np.maximum(row_maxima(part.matrix), np.abs(part.offset))
        for part in (objectives.numerator, objectives.denominator)
    )
    sizes = above / np.where(below > 0, below, 1)
    return np.where((sizes > 0) & (sizes < 1e-2), sizes, 1.0)


def _outer(session: Session, program: Program, objectives: Objectives) -> Extremes:
    session.load(mccormick(program))
    return extremes(session, _without_empty(session, objectives), keep_points=True, quiet=True)


def _without_empty(session: Session, objectives: Objectives) -> Objectives:
    """A denominator that only the room in the tightened ranges keeps above zero is zero."""
    below = objectives.denominator
    if below is None:
        return objectives
    most = -session.minimise(below.scaled(-np.ones(len(below)))).values
    is_empty = np.abs(most) < 10 * ROOM * row_maxima(below.matrix)
    return dataclasses.replace(objectives, denominator=below.scaled(np.where(is_empty, 0.0, 1.0)))


class _Job:
    """The search for every end. Upper ends are kept as minima of the negated function."""

    def __init__(
        self, session: Session, program: Program, objectives: Objectives, goal: float
    ) -> None:
        assert program.products is not None
        self.session, self.products, self.stated = session, program.products, program.tidied()
        self.program, self.goal = tightened(session, program, rounds=4), goal
        assert self.program.products is not None
        self.objectives = objectives.widened(program.columns)
        # Which shares each function needs to be positive, since it reads their rates.
        own_share = Affine.of_columns(self.products.share, program.columns).matrix
        self.needs = abs(self.objectives.numerator.matrix)[:, self.products.rate] @ own_share
        self.is_layered = bool(layered(self.program.products).any())
        given, count = session.settings.node_limit, len(self.products.rate)
        fitting = _nodes(program, 2 * len(objectives), is_layered=self.is_layered)
        is_plain = not self.is_layered and program.cones is None
        self.is_large = is_plain and (fitting < _FEW_NODES or count > _MANY_PRODUCTS)
        self.node_limit = int(fitting * (1.2 if self.is_large else 1)) if given is None else given
        self.floors = np.full((2, len(objectives)), -np.inf)
        self.best = np.full((2, len(objectives)), np.inf)
        self.points: dict[tuple[int, int], Floats] = {}

    def gap(self, end: int, i: int) -> float:
        return float(self.best[end, i] - self.floors[end, i])

    def is_open(self, end: int, i: int) -> bool:
        return self.gap(end, i) > self.goal

    def offer(self, point: Floats) -> None:
        """A feasible point may improve any end, unless that divides its error by almost zero."""
        least = max(1e5 * violation(self.stated, point), _SLIVER / 100)
        usable = self._is_defined(point, least)
        values = np.where(usable, self.objectives(point), np.nan) * [[1], [-1]]
        for end, i in np.argwhere(values < self.best):
            self.best[end, i], self.points[int(end), int(i)] = values[end, i], point

    def descend(self, end: int, i: int, point: Floats) -> None:
        """A local search, from a point that need not be feasible."""
        if not self._is_defined(point, _SLIVER)[i]:
            point = point + 10 * _SLIVER * (self._inside - point)
        if self.is_layered:
            # One slide's shrinking steps often stop short, so another follows.
            self._slide(end, i, point)
            point = self.points.get((end, i), point)
        else:
            point = self._alternate(end, i, point)
        if self.is_open(end, i):
            self._slide(end, i, point)

    def grow_trees(self, ends: list[End]) -> list[End]:
        """In a large job the ends pool their nodes. Each gets a few, and the widest gaps the rest.

        Returns:
            The ends that SCIP need not search. A denominator that can vanish needs it.
        """
        if not self.is_large or not self.node_limit:
            return []
        settings, program = self.session.settings, self.program
        trees = {e: tree for e in ends if e in self.points and (tree := self._tree(e, program))}
        seconds = dict.fromkeys(trees, settings.time_limit or np.inf)

        def claim(end: End) -> float:
            tree = trees[end]
            is_waiting = tree.can_rise and self.is_open(*end) and seconds[end] > 0
            return float(is_waiting * self.gap(*end) * max(tree.nodes**-0.3, 30 - tree.nodes))

        def is_hardest(end: End) -> bool:
            widest = max(filter(claim, trees), key=lambda e: self.gap(*e), default=None)
            return end == widest and trees[end].nodes > trees[end].factors / 2

        nodes, narrow = min(self.node_limit, 10 * _FEW_NODES) * self.floors.size, set[End]()
        while any(map(claim, trees)) and sum(tree.nodes for tree in trees.values()) < nodes:
            end, start = max(trees, key=claim), time.monotonic()
            if end not in narrow and is_hardest(end):
                self._relax(*end, cuts=trees)
                if is_hardest(end):
                    trees[end] = self._replanted(end, trees[end])
                    narrow.add(end)
            elif self._split(end, trees[end]):
                self._relax(*end, cuts=trees)
            seconds[end] -= time.monotonic() - start
        for end in filter(claim, trees):
            self._relax(*end, cuts=trees)
            self._note_limit()
        return list(trees) if (settings.node_limit or 0) < _FEW_NODES else []

    def _tree(self, end: End, program: Program) -> Tree | None:
        above, below = self._parts(*end)
        try:
            self.session.load(mccormick(program))
            least = float(self.session.minimise(below).values[0])
        except (Infeasible, Failure):
            return None
        is_usable = least > 1e-3 * row_maxima(below.matrix)[0] and np.isfinite(self.floors[end])
        return Tree(program, above, below, least, self.floors[end]) if is_usable else None

    def _split(self, end: End, tree: Tree) -> bool:
        """Returns whether the tree has doubled, and so is due a look at what the others know."""
        before, point = tree.nodes, tree.split(self.best[end])
        has_doubled = max(before.bit_length(), 5) < tree.nodes.bit_length()
        if has_doubled or violation(self.stated, point) < 1e-8:
            self._slide(*end, point)
        # A claimed floor above a feasible point is wrong, and is ignored.
        if tree.floor <= self.best[end] + 1e-6:
            self.floors[end] = np.clip(tree.floor, self.floors[end], self.best[end])
        return has_doubled

    def _replanted(self, end: End, tree: Tree) -> Tree:
        """A new start, in the ranges that a better point needs. Finding those counts as nodes."""
        better = self.program.with_rows(self._excess(*end, self.best[end] + 1e-6), -np.inf, 0)
        with suppress(Infeasible):
            box = narrowed(self.session, better, rounds=1)
            fresh = self._tree(end, self.program.replace(lower=box.lower, upper=box.upper))
            if fresh and fresh.can_rise:
                fresh.nodes += tree.nodes + 2 * tree.factors
                return fresh
        return tree

    def _relax(self, end: int, i: int, cuts: Iterable[End] = ()) -> None:
        """The floors of other ends often raise this one, as when a row sums to 1."""
        program = self.program
        for other in cuts:
            program = program.with_rows(self._excess(*other, self.floors[other] - 1e-7), 0, np.inf)
        with suppress(Infeasible, Failure):  # Rounding in the cuts, on a very thin set.
            relaxed = self._end_of(program, end, i).valid[end, 0] * (1 - 2 * end)
            self.floors[end, i] = max(self.floors[end, i], relaxed)

    def _excess(self, end: int, i: int, level: float) -> Affine:
        """It is positive where the function is above `level`."""
        above, below = self._parts(end, i)
        return above - below.scaled(np.array([level]))

    def _note_limit(self) -> None:
        if self.session.settings.node_limit is None:
            self.session.settings.notes.add(f"The search had {self.node_limit:,} nodes an end.")

    def _slide(self, end: int, i: int, point: Floats) -> None:
        """Follow the products' tangent planes in shrinking steps, which end on the products.

        This moves where fixing one factor would pin the other, as when data fix a product.
        """
        reach = 0.5
        for _ in range(25):
            planes = tangent(self.program, point, reach)
            found = self._downhill(planes, point, end, i)
            reach = min(reach * (2 if found is None else 0.5), 1)
            if found is None:
                soft = np.arange(len(planes.row_lower)) >= len(self.program.row_lower)
                stretched = elastic(planes, soft)
                try:
                    found = least_violation(stretched.tidied(), self.session.settings)[1]
                except (Infeasible, Failure):
                    return
            step, point = np.abs(found - point)[self.products.rate].max(), found
            is_feasible = violation(self.stated, point) < 1e-8
            if is_feasible:
                self.offer(point)
            if step < (1e-4 if is_feasible else 1e-8):
                return

    def _alternate(self, end: int, i: int, point: Floats) -> Floats:
        """Fix each set of factors in turn, which leaves an LP. Returns the last point."""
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
                break
        return point

    def close(self, end: int, i: int) -> None:
        """Branch and bound for one end."""
        self._relax(end, i)
        if not self.gap(end, i) > 1.5 * self.goal or not np.isfinite(self.floors[end, i]):
            return
        try:
            with deadline(self.session.settings.time_limit):
                search = self._search(end, i, presolve=True)
                if search.status is Status.INFEASIBLE:
                    search = self._search(end, i, presolve=False)
        except Infeasible:
            search = Search(Status.INFEASIBLE, np.inf, None, np.inf)
        except Failure as error:
            self.session.settings.notes.add(f"The gap was left open. {error}")
            return
        if search.status is Status.INFEASIBLE and not self.points:
            raise Infeasible
        if search.status is Status.LIMIT:
            self._note_limit()
        if search.point is not None:
            point, value = search.point[: self.program.columns], search.value
            self.descend(end, i, point)
            exact = self.program.cones is None and violation(self.stated, point) < 2e-7
            if exact and self.best[end, i] > value + self.goal:
                self.offer(point)
        # A claimed floor above a feasible point is wrong, and is ignored.
        if (
            search.status in (Status.OPTIMAL, Status.LIMIT)
            and search.floor <= self.best[end, i] + 1e-6
        ):
            floor = min(search.floor, self.best[end, i]) - 1e-7
            self.floors[end, i] = max(self.floors[end, i], floor)
            cut = self._excess(end, i, self.floors[end, i])
            self.program = self.program.with_rows(cut, 0, np.inf)
        if search.status is Status.OPTIMAL and self.gap(end, i) > max(10 * self.goal, 1e-4):
            self.session.settings.notes.add(
                "A search finished with its gap open, so a higher limit will not close that one. "
                "This happens where the end lies at an empty class."
            )

    def _is_defined(self, point: Floats, least: float) -> NDArray[np.bool_]:
        """Which functions divide by nothing smaller than `least`."""
        defined: NDArray[np.bool_] = self.needs @ (point < least) == 0
        if (below := self.objectives.denominator) is not None:
            defined &= below(point) >= least * row_maxima(below.matrix)
        return defined

    @cached_property
    def _inside(self) -> Floats:
        """A point of the relaxation at which every share that can be positive is."""
        self.session.load(mccormick(self.program))
        shares = Affine.of_columns(np.unique(self.products.share), self.program.columns, -1)
        points = self.session.minimise(shares, keep_points=True).points
        centre: Floats = np.mean([point for point in points if point is not None], axis=0)
        return centre

    def _parts(self, end: int, i: int) -> tuple[Affine, Affine]:
        one = self.objectives[[i]]
        below = (
            Affine.constant(1, self.program.columns) if one.denominator is None else one.denominator
        )
        return one.numerator.scaled(np.array([1.0 - 2 * end])), below

    def _with_fixed(self, factors: Ints, point: Floats, end: int, i: int) -> Floats | None:
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        needed = self.needs[[i]].indices
        lower[needed] = np.clip(_SLIVER / 10, lower[needed], upper[needed])
        lower[factors] = upper[factors] = np.clip(point[factors], lower[factors], upper[factors])
        fixed = self.program.replace(lower=lower, upper=upper)
        with suppress(Infeasible, Failure):
            return self._end_of(fixed, end, i).points.get((end, 0))
        return None

    def _end_of(self, program: Program, end: int, i: int) -> Extremes:
        self.session.load(mccormick(program))
        return extremes(self.session, self.objectives[[i]], keep_points=True, quiet=True, only=end)

    def _downhill(self, convex: Program, point: Floats, end: int, i: int) -> Floats | None:
        """The best point by the function's slope at `point`."""
        above, below = self._parts(end, i)
        slope = above - below.scaled(above(point) / np.maximum(below(point), _SLIVER))
        try:
            self.session.load(convex)
            return self.session.best_point(slope.matrix.toarray()[0])
        except (Infeasible, Failure):
            return None

    def _search(self, end: int, i: int, *, presolve: bool) -> Search:
        """Add the numerator, the denominator and their ratio as variables, and minimise that."""
        n, (above, below) = self.program.columns, self._parts(end, i)
        ceiling = -self.floors[1 - end, i]
        program = self.program.with_columns(
            [-np.inf, 0, self.floors[end, i] - ROOM], [np.inf, np.inf, ceiling + ROOM]
        )
        parts = Affine(
            stack([above.matrix, below.matrix], n + 3), np.append(above.offset, below.offset)
        )
        program = program.with_rows(parts - Affine.of_columns([n, n + 1], n + 3), 0, 0)
        program = program.with_products(n, n + 1, n + 2)
        start = self.points.get((end, i))
        if start is not None:
            start = np.concatenate([start, above(start), below(start), [self.best[end, i]]])
        program, start = self._as_average(program, above, below, start)
        return branch_and_bound(
            program.tidied(),
            n + 2,
            start,
            gap=self.goal,
            node_limit=self.node_limit,
            presolve=presolve,
        )

    def _as_average(
        self, program: Program, above: Affine, below: Affine, start: Floats | None
    ) -> tuple[Program, Floats | None]:
        """Where the denominator can vanish, also write the ratio as an average of rates.

        Otherwise 0 = 0 × ratio would let it take any value there. This needs a denominator that
        adds up shares, and a numerator made of those shares and their products.
        """
        shares, weights = below.matrix.indices, below.matrix.data
        terms, products = above.matrix.toarray()[0], self.products
        used = np.flatnonzero((terms[products.result] != 0) & np.isin(products.share, shares))
        applies = (
            not (above.offset.any() or below.offset.any())
            and np.isin(shares, products.share).all()
            and np.isin(np.flatnonzero(terms), [*shares, *products.result[used]]).all()
            and (weights > 0).all()
            and weights @ program.lower[shares] < 1e-3 * weights.sum()
        )
        if not applies:
            return program, start
        # New columns: each share's mass, its part of the denominator, and that part times a rate.
        n, count = program.columns, len(shares)
        masses, parts, rated = np.split(n + np.arange(2 * count + len(used)), [count, 2 * count])
        owner, rates = (products.share[used, None] == shares).argmax(axis=1), products.rate[used]
        upper = np.concatenate([np.full(count, np.inf), np.ones(count), program.upper[rates]])
        program = program.with_columns(np.zeros(len(upper)), upper)
        rows = np.zeros((count + 2, program.columns))
        rows[np.arange(count), masses], rows[np.arange(count), shares] = -1, weights
        rows[-2, parts], rows[-2, n - 1] = terms[shares] / weights, -1
        rows[-2, rated], rows[-1, parts] = terms[products.result[used]] / weights[owner], 1
        sides = np.append(np.zeros(count + 1), 1)
        program = program.with_rows(Affine.linear(rows), sides, sides)
        program = program.with_products(masses, np.full(count, n - 2), parts)
        if start is not None:
            mass = weights * start[shares]
            part = mass / mass.sum()
            start = np.concatenate([start, mass, part, part[owner] * start[rates]])
        return program.with_products(rated, parts[owner], rates), start
