"""Moving the estimates behind a linearised program by δ = R z, at a cost of ‖z‖²."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ._backends import CAUTIOUS, conic
from ._linearised import CONE, NONNEGATIVE, ZERO, Linearised
from ._program import Affine, Cones, Floats, Matrix, row_maxima, scale_rows, stack, stack_maps, sums
from ._status import Failure, Infeasible, Status

# Differencing leaves errors near 1e-7 in the derivatives.
_RANK = 1e-5
# The standard error that each equality gets of its own, as a share of that from the estimates.
_GIVE = 1e-3
# Three times as fast as the defaults on a dozen groups.
_QUICK = {
    "direct_solve_method": "qdldl",
    "iterative_refinement_reltol": 1e-7,
    "iterative_refinement_abstol": 1e-7,
}


class Unbounded(Exception):
    """The cost has no minimum."""


@dataclass(frozen=True, eq=False)
class Root:
    """R, and orthonormal rows that are zero at z. With those, a multinomial's R is diagonal."""

    matrix: Floats
    ties: Floats


@dataclass(frozen=True, eq=False)
class Move:
    """A solution.

    Attributes:
        point: The unknowns, x.
        shift: How far the estimates moved, δ.
        distance: ‖z‖².
        pull: How far the cost would fall if the radius doubled, to first order.
        active: The rows that hold the solution in place, on x and on δ.
        bends: The multiplier of each product.
        drift: How far the cost would move if the rows were linearised again at `point`.
    """

    point: Floats
    shift: Floats
    distance: float = 0.0
    pull: float = 0.0
    active: tuple[Matrix, Matrix] | None = None
    bends: Floats | float = 0.0
    drift: float = np.inf

    def freedom(self, root: Root) -> int:
        """rank [A L] − rank A over the active rows: how many limits they put on z alone.

        A cost that pulls is a combination of those rows on x, and so counts for one more.
        """
        if self.active is None or not self.active[0].shape[0] or not root.matrix.size:
            return int(self.pull > 0)
        from scipy.sparse.linalg import splu

        on_point, left = self.active[0], self.active[1] @ root.matrix
        left -= left @ root.ties.T @ root.ties
        rows, columns = on_point.shape
        # Damped least squares leaves the part of L outside the range of A, and keeps A sparse.
        damping = np.repeat([1e-8, -1e-8], [rows, columns])
        system = sparse.block_array([[None, on_point], [on_point.T, None]])
        solve = splu(sparse.csc_array(system + sparse.diags_array(damping))).solve
        for _ in range(2):
            left = 1e-8 * solve(np.pad(left, [(0, columns), (0, 0)]))[:rows]
        return int((np.linalg.eigvalsh(left.T @ left) > _RANK**2).sum()) + (self.pull > 0)


def starting_point(system: Linearised, rounds: int = 0) -> Floats:
    """Where the rows that the estimates reach are missed least.

    Products are left out at first. Each of the `rounds` then misses their tangents least too.
    """
    point, row = np.zeros(system.columns), system.slopes[0]
    for turn in range(rounds + 1):
        frame = _Frame(system, point, with_products=turn > 0)
        tangents = np.arange(system.first_output, len(frame.offset))
        soft = np.append(np.unique(row[row < system.first_output]), tangents)
        misses = sums(soft, len(frame.offset))
        matrix = sparse.hstack([frame.on_point, misses], "csr")
        squares = np.repeat([1e-3 * (turn > 0), 1.0], [system.columns, len(soft)])
        found = _solved(squares, 0 * squares, Affine(matrix, frame.offset), frame.cones)[0]
        point = point + found[: system.columns] * system.unit
    return point


def moved(
    system: Linearised,
    last: Move,
    root: Root,
    floors: Floats,
    cost: Floats | None = None,
    radius: float = 0.0,
) -> Move:
    """The nearest feasible estimates or, given a `cost` on (x, δ), the cheapest within `radius`.

    The rows are linearised at the `last` point, and so are any products. δ stays above `floors`.
    """
    frame, n, (d, r) = _Frame(system, last.point), system.columns, root.matrix.shape
    limited, pulls = np.flatnonzero(np.isfinite(floors)), row_maxima(frame.on_shift)
    # Where equalities repeat each other, errors in their derivatives would pass for limits on z.
    eased = np.flatnonzero(pulls[: int(frame.cones[0][1])])
    give = sums(eased, len(pulls), _GIVE * pulls[eased])
    width = n + d + r + len(eased)
    blocks = [frame.on_point, frame.on_shift, sparse.csr_array((len(pulls), r)), give]
    above_floors = Affine(Affine.of_columns(n + limited, width).matrix, -floors[limited])
    rows = stack_maps([Affine(sparse.hstack(blocks, "csr"), frame.offset), above_floors], width)
    cones = [*frame.cones, ("nonnegative", len(limited))]
    tied = np.vstack([root.matrix, root.ties])
    link = Affine.linear(np.hstack([np.zeros((len(tied), n)), -np.eye(len(tied), d), tied]))

    def solve(squares: Floats, linear: Floats, *more: tuple[str, Affine]) -> list[Floats]:
        blocks = [*more, ("zero", link)]
        slack = stack_maps([rows, *(block for _, block in blocks)], width)
        return _solved(squares, linear, slack, cones + [(kind, len(b)) for kind, b in blocks])

    def damping(size: float, least: float) -> Floats:
        """A tangent misses a product by Δshare Δrate. Charging for that stops steps cycling."""
        weights = np.maximum(last.bends / size, least / system.unit) * system.unit**2
        each = np.broadcast_to(weights, system.products[1:].shape)
        return np.asarray(np.bincount(system.products[1:].ravel(), each.ravel(), width), float)

    on_z, size, pull = np.arange(width) >= n + d, 1.0, 0.0
    if cost is None:
        found, slack, dual = solve(on_z + damping(1, 0), np.zeros(width))
    else:
        scaled = np.concatenate([cost[:n] * system.unit, cost[n:], np.zeros(width - n - d)])
        size = np.abs(scaled).max() or 1.0
        costly = Affine.of_columns(np.flatnonzero(on_z), width)
        ball = stack_maps([Affine.constant(radius, width), costly], width)
        found, slack, dual = solve(damping(size, 0.3), scaled / size, ("soc", ball))
        if np.linalg.norm(found[on_z]) > radius * (1 - 1e-4):
            pull = float(size * radius * dual[len(rows)])
    multipliers = size * dual[: len(pulls)] * frame.factors
    if cost is not None and not pull:
        # More room would not help, so ask how little will do.
        row = sparse.csr_array(-scaled[None] / size)
        reached = ("nonnegative", Affine(row, 1e-6 - row @ found))
        found, slack, dual = solve(on_z + damping(size, 1e-3), np.zeros(width), reached)
    active, (z, given) = _active(rows.matrix, cones, slack, dual), np.split(found[on_z], [r])
    if cost is None and given @ given > 1 + z @ z:
        raise Infeasible
    step, shift, count = found[:n] * system.unit, root.matrix @ z, system.first_output
    point = last.point + step
    misses = ((system.jacobian(point) - system.jacobian(last.point)) @ shift)[:count]
    return Move(
        point,
        shift,
        float(z @ z + given @ given),
        pull,
        (active[:, :n], active[:, n : n + d]),
        np.abs(multipliers[count:]),
        abs(multipliers[:count] @ misses) + damping(size, 0.3)[:n] @ found[:n] ** 2 * size,
    )


class _Frame:
    """The rows around a point, in units of the estimates, with a largest coefficient of 1."""

    def __init__(self, system: Linearised, at: Floats, *, with_products: bool = True) -> None:
        count, n = system.first_output, system.columns
        result, share, rate = system.products if with_products else system.products[:, :0]
        values = np.column_stack([-np.ones(len(rate)), at[rate], at[share]]).ravel()
        columns = np.column_stack([result, share, rate]).ravel()
        tangents = sparse.csr_array((values, columns, 3 * np.arange(len(rate) + 1)), (len(rate), n))
        on_point = stack([system.rows.matrix[:count], tangents], n)
        on_point.data *= system.unit
        on_shift = system.jacobian(at)
        on_shift.resize(count, system.estimates)
        on_shift.resize(count + len(rate), system.estimates)
        largest = np.maximum(row_maxima(on_point), row_maxima(on_shift))
        start = int(system.kinds.searchsorted(CONE))
        for size in Cones(system.rows, system.cones).sizes:
            largest[start : start + size] = largest[start : start + size].max()
            start += size
        factors = 1 / np.where(largest > 0, largest, 1)
        self.factors = factors
        self.on_point, self.on_shift = scale_rows(on_point, factors), scale_rows(on_shift, factors)
        self.offset = factors * np.append(
            system.rows(at)[:count], at[share] * at[rate] - at[result]
        )
        self.cones: list[tuple[str, float]] = [
            ("zero", int((system.kinds == ZERO).sum())),
            ("nonnegative", int((system.kinds == NONNEGATIVE).sum())),
            *system.cones,
            ("zero", len(rate)),
        ]


def _active(rows: Matrix, cones: list[tuple[str, float]], slack: Floats, dual: Floats) -> Matrix:
    """Equalities, and rows whose multiplier passes their slack. A cone gives its tangent.

    At an interior-point solution, that leaves out the rows that merely touch.
    """
    chosen, tangents, start = np.zeros(rows.shape[0], dtype=bool), [], 0
    for kind, size in cones:
        is_linear = kind in ("zero", "nonnegative")
        span = slice(start, start + (int(size) if is_linear else _size(kind, size)))
        start, force = span.stop, np.linalg.norm(dual[span])
        if is_linear:
            chosen[span] = (dual[span] > slack[span]) | (kind == "zero")
        elif np.linalg.norm(slack[span]) < 1e-5 * force:
            chosen[span] = True
        elif force > 1e-6:
            tangents.append(sparse.csr_array((dual[span] / force @ rows[span])[None]))
    return stack([rows[np.flatnonzero(chosen)], *tangents], rows.shape[1])


def _size(kind: str, size: float) -> int:
    return Cones(Affine.constant(0, 1), ((kind, size),)).sizes[0]


def _solved(squares: Floats, cost: Floats, slack: Affine, cones: Any) -> list[Floats]:
    """The point, slacks and multipliers, with slack(point) in the cones."""
    for options in (_QUICK, {}, CAUTIOUS):
        status, solution = conic(squares, cost, slack, cones, 1e-8, options)
        errors = solution.r_prim, solution.r_dual, solution.obj_val - solution.obj_val_dual
        if status is Status.OPTIMAL and np.abs(errors).max() < 1e-5 * (1 + abs(solution.obj_val)):
            return [np.array(part) for part in (solution.x, solution.s, solution.z)]
    if status is Status.INFEASIBLE:
        raise Infeasible
    if status is Status.UNBOUNDED:
        raise Unbounded
    raise Failure("The chi-squared program could not be solved.")
