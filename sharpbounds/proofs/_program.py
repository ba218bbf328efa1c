"""The compiled program, with the symbols in it and fractions for its numbers.

Restrictions are ordinary Python, which takes numbers and not symbols. So the program is compiled
at a centre and one step along each symbol, which gives its coefficients. It is then compiled at
corners and at irregular points, and must there be what those coefficients predict.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sharpbounds_solvers import ROUNDING

from .._base import Floats, UndefinedError
from ..core import Linear, LinearPrograms, NotLinear, name_of
from . import _limits as limits
from ._question import Question

_CORNERS, _CORNERS_IF_DATA_ARE_READ, _IRREGULAR = 4, 250, 3
_FAR = 1e6


@dataclass(frozen=True, eq=False)
class Symbolic:
    """Rows of fractions that multiply the unknowns, then a point of the domain.

    Attributes:
        rows: Those that must not be negative.
    """

    rows: Any
    target: Any
    notes: tuple[str, ...]


def symbolic(question: Question) -> Symbolic:
    programs, domain, read = LinearPrograms(), question.domain, question.read
    functions, centre = domain.functions.astype(float), domain.centre

    def compiled(point: Floats) -> Linear:
        return programs.of(question.at(functions[1:] @ point, unscaled=True))

    first = compiled(centre)
    _check_target(question, first)
    matrix, constants = _rows(first)
    limits.at_most(limits.COEFFICIENTS, int(np.prod(matrix.shape)), "coefficients in its program")
    units, largest = (abs(matrix).max(axis=axis).toarray() for axis in (0, 1))

    def constants_at(point: Floats) -> Floats:
        other, found = _rows(compiled(point))
        if other.shape != matrix.shape:
            raise NotLinear("the number of its constraints changes with the data or with q")
        # The engine picks the units of free unknowns to suit the data, which changes no bound.
        own = abs(other).max(axis=0).toarray()
        other = other @ sparse.diags_array(
            np.divide(units, own, np.ones(len(own)), where=own * units > 0)
        )
        if (abs(other - matrix).max(axis=1).toarray() > ROUNDING * largest).any():
            raise NotLinear("the data or q multiply an unknown")
        return found

    steps = _steps(domain.cone.sides.astype(float), centre)
    moved = np.array([constants_at(centre + step) for step in np.diag([0, *steps])[1:]]).T
    slopes = (moved - constants[:, None]) / steps
    # A constant that moves at all may be the difference of numbers as large as the shares.
    sizes = np.maximum(np.abs(moved).max(axis=1), np.abs(constants))
    sizes = np.maximum(sizes, 0.01 * largest * slopes.any(axis=1))
    exact = read(slopes, sizes[:, None] / np.abs(steps))
    slopes = exact.astype(float)
    sizes = np.maximum(sizes, np.abs(slopes) @ np.abs(centre[1:]))
    exact = np.column_stack([read(constants - slopes @ centre[1:], sizes), exact])
    known = exact.astype(float)
    for point in _trials(question, first.reads_data):
        room = 100 * ROUNDING * (sizes + np.abs(known) @ np.abs(point))
        if (np.abs(constants_at(point) - known @ point) > room).any():
            raise NotLinear("a restriction or the target is not linear in the data and q")
    rows = np.column_stack([read(matrix.toarray()), exact])
    return Symbolic(rows[:-1], rows[-1], first.notes)


def _rows(linear: Linear) -> tuple[Any, Floats]:
    """Each finite limit as a function that must not be negative; and last, the target."""
    program, above = linear.program, linear.objectives.numerator
    if (below := linear.objectives.denominator) is not None:
        if below.matrix.count_nonzero():
            raise NotLinear(
                "the target divides by an unknown, as a transition probability does unless the "
                "share of its origin class is fixed"
            )
        if below.offset[0] <= 0:
            raise UndefinedError("The target's denominator is not positive.", "Check it.")
        above = above.scaled(1 / below.offset)
    both = sparse.vstack([program.matrix, sparse.eye_array(program.columns)], format="csr")
    matrix = sparse.vstack([both, -both, above.matrix], format="csr")
    constants = np.concatenate(
        [-program.row_lower, -program.lower, program.row_upper, program.upper, above.offset]
    )
    is_limit = constants != np.inf
    if not np.isfinite(constants[is_limit]).all():
        raise NotLinear("a constraint has no finite value for some data")
    return matrix[is_limit], constants[is_limit]


def _check_target(question: Question, linear: Linear) -> None:
    target, some = question.problem.target, np.array([0.125, 0.75])
    if len(linear.objectives) > 1:
        raise NotLinear(
            f"{name_of(target)} has {len(linear.objectives)} entries, and a formula is for one "
            "number, such as Cell(1, 1) or At(25)"
        )
    if not np.array_equal(target.transform_ends(some), some):
        raise NotLinear(
            f"{name_of(target)} is an increasing function of a linear quantity, so ask for that "
            "quantity (for ExitTime(k), it is Cell(k, k)) and apply the function to its ends"
        )


def _steps(sides: Floats, centre: Floats) -> Floats:
    """A long step along each symbol that stays inside the domain. Powers of two divide exactly."""
    with np.errstate(divide="ignore"):
        reach = (sides @ centre)[:, None] / np.maximum(-sides[:, 1:], 0)
    longest = np.minimum(0.99 * np.abs(reach).min(axis=0), np.maximum(np.abs(centre[1:]), 1))
    result: Floats = 2.0 ** np.floor(np.log2(longest))
    return result


def _trials(question: Question, reads_data: bool) -> Iterator[Floats]:
    """Where a square, a product or a kink would show. Corners, which may divide, come last."""
    rng, centre = np.random.default_rng(0), question.domain.centre
    rays = question.domain.cone.generators.astype(float)
    corners = np.array([z / z[0] if z[0] else centre + _FAR * z / np.abs(z).max() for z in rays])
    for _ in range(_IRREGULAR):
        toward = rng.dirichlet(np.full(len(corners), 0.3)) @ corners - centre
        yield centre + toward * rng.uniform(0.3, 0.9) / max(1, np.abs(toward).max() / 3)
    if question.q_range is not None:
        low, high = corners[:, -1].min(), corners[:, -1].max()
        for share in (0.0371, 0.1713, 0.8291, 1, 0):
            yield np.append(centre[:-1], low + share * (high - low))
    yield from rng.permutation(corners)[: _CORNERS_IF_DATA_ARE_READ if reads_data else _CORNERS]
