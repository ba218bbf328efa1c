"""Random tables, and questions about them, for the claims on misclassification."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..core import Restriction, Target
from ..transition import Matrix, MaxError, Model, Table, UniformError

Cap = Callable[[float], Restriction]

ARBITRARY: tuple[Cap, ...] = (MaxError,)
UNIFORM: tuple[Cap, ...] = (UniformError,)
EITHER = ARBITRARY + UNIFORM
TRUE_SIDES: tuple[Cap, ...] = (partial(UniformError, sides="true"),)


@dataclass(frozen=True, repr=False)
class OwnQuantiles(Restriction):
    """Each group's destination classes are its own quantiles, as in separate panels."""

    def constraints(self, model: Model) -> list[Any]:
        totals = np.ones(model.shape[0])
        return [totals @ (group.joint - group.observed) == 0 for group in model.groups.values()]


@dataclass(frozen=True)
class Cases:
    """A `make_case` for small tables of counts, with an error rate in whole percent.

    Attributes:
        counts: Draws a table with so many classes. A leading axis is the grouping column `x`.
        fixed: Whether the margins are fixed, which `counts` must then make equal.
        classes: The fewest and the most.
        rates: The least and the greatest rate, in percent.
    """

    counts: Callable[[int, np.random.Generator], Any]
    fixed: bool
    caps: Sequence[Cap] = EITHER
    others: Sequence[Restriction] = ()
    target: Target = field(default_factory=Matrix)
    classes: tuple[int, int] = (2, 4)
    rates: tuple[int, int] = (0, 40)

    def __call__(self, rng: np.random.Generator) -> tuple[Table, Target, list[Restriction]]:
        size = int(rng.integers(*self.classes, endpoint=True))
        cap = self.caps[int(rng.integers(len(self.caps)))]
        rate = int(rng.integers(*self.rates, endpoint=True)) / 100
        counts = self.counts(size, rng)
        groups = ["x"] if counts.ndim > 2 else []
        table = Table.from_counts(counts, fixed_margins=self.fixed, groups=groups)
        return table, self.target, [cap(rate), *self.others]


def equal(size: int, rng: np.random.Generator) -> Any:
    """Every table with equal margins is a weighted sum of permutations."""
    identity = np.eye(size, dtype=int)
    moves = np.array([rng.permutation(identity) for _ in range(6)])
    return np.tensordot(rng.integers(0, 6, 6), moves, 1) + rng.integers(1, 11) * identity


def unequal(size: int, rng: np.random.Generator) -> Any:
    return rng.integers(0, 21, (size, size)) + np.diag(rng.integers(1, 21, size))


def thin_top(size: int, rng: np.random.Generator) -> Any:
    """The top cell, which upward errors draw on, may hold less than the errors allowed."""
    counts = unequal(size, rng)
    counts[-1, -1] = rng.integers(1, 11)
    return counts


def two_of(
    draw: Callable[[int, np.random.Generator], Any], size: int, rng: np.random.Generator
) -> Any:
    return np.array([draw(size, rng), draw(size, rng)])


def split(size: int, rng: np.random.Generator) -> Any:
    """Equal classes, split into two groups that differ in their origins more than their rows."""
    parts = 2 * rng.integers(1, 6, (2, size, 1)) + rng.integers(0, 2, (2, size, size))
    totals = 10 * equal(size, rng)
    first = totals * parts[0] // parts.sum(axis=0)
    return np.array([first, totals - first])


def mirrored(size: int, rng: np.random.Generator, *, same_origins: bool = False) -> Any:
    """Two groups with equal classes between them, the second moving up more. For two classes."""
    top, bottom = np.sort(rng.integers(1, 10, 2))
    rows = 1 if same_origins else rng.integers(1, 6, (2, 1))
    first = rows * np.array([[bottom, 10 - bottom], [10 - top, top]])
    return np.array([first, np.flip(first)])


def twins_and_mirror(size: int, rng: np.random.Generator) -> Any:
    """Three groups, of which the first two meet a level set."""
    first, second = mirrored(size, rng)
    return np.array([first, first, 2 * second])
