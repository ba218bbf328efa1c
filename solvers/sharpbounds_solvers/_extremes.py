"""Both ends of linear functions and of ratios, over a convex set."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ._derived import homogeneous, lifted
from ._program import Affine, Floats, Ints, row_maxima, stack_maps
from ._session import Session
from ._status import BadModel
from ._threads import minimise_all

_EMPTY = 1e-11


@dataclass(frozen=True, eq=False)
class Objectives:
    """Functions to bound: numerator / denominator, known to lie in [floor, ceiling]."""

    numerator: Affine
    denominator: Affine | None = None
    floor: float = -np.inf
    ceiling: float = np.inf

    def __post_init__(self) -> None:
        # A denominator in tiny units must not be taken for an empty class.
        if self.denominator is not None:
            sizes = row_maxima(self.denominator.matrix)
            if (is_tiny := (sizes > 0) & (sizes < 1e-4)).any():
                factors = 1 / np.where(is_tiny, sizes, 1)
                for part in ("numerator", "denominator"):
                    object.__setattr__(self, part, getattr(self, part).scaled(factors))

    def __len__(self) -> int:
        return len(self.numerator)

    def __getitem__(self, rows: Ints | list[int]) -> Objectives:
        below = None if self.denominator is None else self.denominator[rows]
        return Objectives(self.numerator[rows], below, self.floor, self.ceiling)

    def __call__(self, point: Floats) -> Floats:
        """The values at a point, with NaN where a denominator is zero."""
        if self.denominator is None:
            return self.numerator(point)
        below = self.denominator(point)
        return self.numerator(point) / np.where(below > _EMPTY, below, np.nan)

    def widened(self, columns: int) -> Objectives:
        """The same functions on a program that has gained variables."""
        below = None if self.denominator is None else self.denominator.widened(columns)
        return Objectives(self.numerator.widened(columns), below, self.floor, self.ceiling)


@dataclass(frozen=True, eq=False)
class Extremes:
    """Ends, with the lower in row 0 and the upper in row 1. An undefined ratio is NaN.

    Attributes:
        valid: No feasible point lies outside these.
        attained: Feasible points reach these.
        points: Those points, by (row, function), where they were kept.
    """

    valid: Floats
    attained: Floats
    points: dict[tuple[int, int], Floats] = field(default_factory=dict)


def extremes(
    session: Session,
    objectives: Objectives,
    *,
    keep_points: bool = False,
    quiet: bool = False,
    only: int | None = None,
) -> Extremes:
    """Bound each objective over the program that `session` holds, or find `only` one end."""
    wanted = [0, 1] if only is None else [only]
    objectives = objectives.widened(session.program.columns)
    _check_faint_terms(session)
    ends = np.full((2, len(objectives)), np.nan)
    points: dict[tuple[int, int], Floats] = {}
    tick = int if quiet else session.settings.tick

    def solve(live: Session, rows: Ints, functions: Affine) -> None:
        signed = [functions.scaled(-np.ones(len(rows))) if end else functions for end in wanted]
        both = stack_maps(signed, live.program.columns)
        floors = np.repeat(np.array([objectives.floor, -objectives.ceiling])[wanted], len(rows))
        known = floors if np.isfinite(floors).any() else None
        minima = minimise_all(live, both, known, keep_points, tick)
        for end, values in zip(wanted, minima.values.reshape(len(wanted), -1), strict=True):
            ends[end, rows] = -values if end else values
        for i, point in enumerate(minima.points):
            if point is not None and (live is session or point[-1] > _EMPTY):
                original = point if live is session else point[:-1] / point[-1]
                points[wanted[i // len(rows)], int(rows[i % len(rows)])] = original

    above, below = objectives.numerator, objectives.denominator
    if below is None:
        solve(session, np.arange(len(above)), above)
        return Extremes(ends, ends, points)

    varies = row_maxima(below.matrix) > 0
    _check_sign(below.offset[~varies])
    fixed = np.flatnonzero(~varies & (below.offset > 0))
    if len(fixed):
        solve(
            session,
            fixed,
            (above if len(fixed) == len(above) else above[fixed]).scaled(1 / below.offset[fixed]),
        )
    if varies.any():
        cone, live = homogeneous(session.program), Session(session.settings)
        for rows in _sharing_a_denominator(below, np.flatnonzero(varies)):
            shared = below[rows[:1]]
            both = stack_maps([shared, shared.scaled(-np.ones(1))], session.program.columns)
            least, most = session.minimise(both).values * [1, -1]
            _check_sign(np.array([least]) / row_maxima(shared.matrix))
            if most > _EMPTY:
                # Charnes–Cooper: on the slice where the denominator is constant, ratios are linear.
                level = most if np.isfinite(most) else max(least, 1.0)
                live.load(cone.with_rows(lifted(shared), level, level))
                solve(live, rows, lifted(above[rows]).scaled(np.full(len(rows), 1 / level)))
    return Extremes(ends, ends, points)


def _check_faint_terms(session: Session) -> None:
    """A coefficient too small for a solver to see is harmless only if its term stays small."""
    if (faint := session.program.faint) is not None:
        both = stack_maps([faint, faint.scaled(-np.ones(len(faint)))], session.program.columns)
        if session.minimise(both).values.min() < -1e-6:
            raise BadModel(
                "A variable that can be huge has a coefficient too small to impose beside the "
                "others. Give the variable limits or other units, or make that coefficient zero."
            )


def _check_sign(denominators: Floats) -> None:
    if (denominators < -1e-7).any():
        raise BadModel("The denominator of a ratio can be negative. Restrict it to zero or more.")


def _sharing_a_denominator(below: Affine, rows: Ints) -> list[Ints]:
    matrix, found = below.matrix, dict[bytes, list[int]]()
    for row in rows:
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        key = matrix.indices[span].tobytes() + matrix.data[span].tobytes()
        found.setdefault(key + below.offset[row].tobytes(), []).append(row)
    return [np.array(group) for group in found.values()]
