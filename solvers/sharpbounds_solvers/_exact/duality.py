"""Ends of a linear program that hold in exact arithmetic (Neumaier and Shcherbina 2004).

For any multipliers y, c·x = y·(A x) + (c − Aᵀy)·x, and limits on the rows and on the variables
bound both terms. So a solver's multipliers need not be trusted, only evaluated.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from .._backends import BACKENDS
from .._derived import homogeneous, lifted
from .._extremes import Objectives
from .._program import Affine, Program, row_maxima, scale_rows
from .._status import Status
from .reading import meant

# Exact numbers by position, without the zeros. A limit that is absent is an infinite float.
Sparse: TypeAlias = dict[int, Any]
Read: TypeAlias = Callable[[float], Any]

_NEGLIGIBLE = 1e-11


def proved_ends(program: Program, objectives: Objectives, tick: Callable[[int], object]) -> Any:
    """Fractions below and above each function, in two rows. Infinite where none was found.

    If every number is a short fraction but for rounding, it is read as that fraction. Otherwise
    every number is read as the binary fraction that it is.
    """
    objectives = objectives.widened(program.columns)
    above, below = objectives.numerator, objectives.denominator
    if below is None:
        below = Affine.constant(np.ones(len(above)), program.columns)
    parts = [program.row_lower, program.row_upper, program.lower, program.upper]
    parts += [program.matrix.data, above.matrix.data, above.offset, below.matrix.data, below.offset]
    numbers = np.unique(np.concatenate(parts))
    is_short = all(meant(number) is not None for number in numbers[np.isfinite(numbers)].tolist())
    read: Read = meant if is_short else Fraction
    ends, plain = np.full((2, len(above)), np.nan, dtype=object), _Exact(program, read)
    for entry in range(len(above)):
        function, divisor = above[[entry]], below[[entry]]
        exact, level = plain, read(float(divisor.offset[0]))
        if divisor.matrix.count_nonzero():
            # Charnes–Cooper: where the denominator is scaled to 1, a ratio is linear.
            exact = _Exact(homogeneous(program).with_rows(lifted(divisor), 1, 1), read)
            function, level = lifted(function), 1
        (cost,), constant = _sparse(function.matrix, read), read(float(function.offset[0]))
        for end, sign in enumerate((1, -1) if level else ()):
            least = exact.least({j: sign * value for j, value in cost.items()})
            ends[end, entry] = (sign * least + constant) / level
        tick(2)
    return ends


class _Exact:
    def __init__(self, program: Program, read: Read) -> None:
        def limits(*sides: Any) -> list[list[Any]]:
            pairs = np.transpose(sides).tolist()
            return [[end if math.isinf(end) else read(end) for end in pair] for pair in pairs]

        self._rows, self._is_short = _sparse(program.matrix, read), read is meant
        self._sides = limits(program.row_lower, program.row_upper)
        self._given_box = limits(program.lower, program.upper)
        largest = row_maxima(program.matrix)
        self._factors = 0.5 ** np.frexp(largest)[1]
        scaled = program.replace(
            matrix=scale_rows(program.matrix, self._factors),
            row_lower=program.row_lower * self._factors,
            row_upper=program.row_upper * self._factors,
        )
        self._solver = BACKENDS["highs"](scaled, None)

    def least(self, cost: Sparse) -> Any:
        dense = np.zeros(len(self._given_box))
        dense[list(cost)] = list(cost.values())
        size = np.abs(dense).max() or 1.0
        answer = self._solver.minimise(dense / size)
        if answer.status is not Status.OPTIMAL:
            return -math.inf
        duals, best = np.array(answer.duals), -math.inf
        hoped, room = dense @ answer.point, _NEGLIGIBLE * size * max(1, *np.abs(answer.point))
        for multipliers in self._candidates(cost, duals * self._factors * size, size):
            best = max(best, self._bound(cost, multipliers))
            if best >= hoped - room:
                break
        return best

    def _candidates(self, cost: Sparse, duals: Any, size: float) -> Iterator[Sparse]:
        """The short fractions that the solver's multipliers stand for; then they themselves."""
        given = {
            i: y
            for i, y in enumerate(duals.tolist())
            if abs(y) > 1e-14 * size * self._factors[i] and not _is_open(self._sides[i], y)
        }
        short = {i: meant(y, size * self._factors[i]) for i, y in given.items()}
        if None not in short.values():
            yield short
        raw = {i: Fraction(y) for i, y in given.items()}
        if self._is_short:
            yield self._corrected(cost, raw, size, everywhere=True)
        yield raw
        yield self._corrected(cost, raw, size, everywhere=False)

    def _bound(self, cost: Sparse, multipliers: Sparse) -> Any:
        terms = [(y, self._sides[i]) for i, y in multipliers.items()]
        terms += [(rest, self._box[j]) for j, rest in self._residual(cost, multipliers).items()]
        if any(weight and _is_open(ends, weight) for weight, ends in terms):
            return -math.inf
        return sum((weight * ends[weight < 0] for weight, ends in terms if weight), Fraction(0))

    def _residual(self, cost: Sparse, multipliers: Sparse) -> Sparse:
        rest = dict(cost)
        for i, y in multipliers.items():
            _subtract(rest, y, self._rows[i])
        return rest

    def _corrected(
        self, cost: Sparse, multipliers: Sparse, size: float, *, everywhere: bool
    ) -> Sparse:
        """Multipliers that leave no rounding error, at least on variables that lack a limit."""
        rest = self._residual(cost, multipliers)
        movable = {*multipliers, *(i for i, (low, high) in enumerate(self._sides) if low == high)}
        equations: dict[int, Sparse] = {
            j: {-1: rest[j]} if j in rest else {}
            for j, (low, high) in enumerate(self._box)
            if (everywhere or math.isinf(high - low)) and abs(rest.get(j, 0)) < 1e-8 * size
        }
        for i in movable:
            for j in self._rows[i].keys() & equations.keys():
                equations[j][i] = self._rows[i][j]
        corrected = dict(multipliers)
        _subtract(corrected, 1, _solution(list(equations.values()), self._factors))
        return corrected

    @cached_property
    def _box(self) -> list[list[Any]]:
        """Limits on the variables. Those that lack one take the first that a row implies."""
        box, waiting = self._given_box, []
        for row, (low, high) in zip(self._rows, self._sides, strict=True):
            waiting += [(row, high), ({j: -a for j, a in row.items()}, -low)]
        waiting = [(row, most) for row, most in waiting if most != math.inf]
        while True:
            blocked = []
            for row, most in waiting:
                loose = [j for j, a in row.items() if _is_open(box[j], a)]
                if len(loose) > 1:
                    blocked.append((row, most))
                elif wanted := [j for j in loose or row if _is_open(box[j], -row[j])]:
                    least = {j: a * box[j][a < 0] for j, a in row.items() if j not in loose}
                    room = most - sum(least.values())
                    for j in wanted:
                        box[j][row[j] > 0] = (room + least.get(j, 0)) / row[j]
            if len(blocked) == len(waiting):
                return box
            waiting = blocked[::-1]


def _solution(equations: list[Sparse], scales: Any) -> Sparse:
    """A zero of each `equation[-1] + sum(equation[i] * x[i])`, by sparse Gaussian elimination."""
    solved = []
    while equations:
        equation = equations.pop(min(range(len(equations)), key=lambda k: len(equations[k])))
        if unknowns := equation.keys() - {-1}:
            pivot = max(unknowns, key=lambda i: abs(equation[i]) * scales[i])
            solved.append((pivot, equation))
            for other in equations:
                if pivot in other:
                    _subtract(other, other[pivot] / equation[pivot], equation)
    values: Sparse = {-1: 1}
    for pivot, equation in reversed(solved):
        values[pivot] = -sum(a * values.get(i, 0) for i, a in equation.items()) / equation[pivot]
    del values[-1]
    return values


def _subtract(total: Sparse, weight: Any, row: Sparse) -> None:
    for j, value in row.items():
        total[j] = total.get(j, 0) - weight * value
        if not total[j]:
            del total[j]


def _is_open(ends: list[Any], weight: Any) -> bool:
    """Whether `weight` times a number between these ends can fall without limit."""
    return isinstance(ends[weight < 0], float)


def _sparse(matrix: Any, read: Read) -> list[Sparse]:
    rows: list[Sparse] = []
    columns, values = matrix.indices.tolist(), matrix.data.tolist()
    for start, stop in pairwise(matrix.indptr.tolist()):
        rows.append({})
        for at in range(start, stop):
            _subtract(rows[-1], -1, {columns[at]: read(values[at])})
    return rows
