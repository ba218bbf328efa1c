"""Polyhedral cones in integers, by the double description method (Fukuda and Prodon 1996).

A polyhedron is the slice of a cone where the first coordinate is 1. Its vertices are the rays with
a positive first coordinate, and the other rays are the directions in which it never ends.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .reading import Integers, independent, reduced

_BLOCK = 512


class TooLarge(Exception):
    """Exact arithmetic would take too long. The argument says which limit was passed."""


class Budget:
    """Counts work, and not time, so that what is refused on one machine is refused on all."""

    def __init__(self, steps: float) -> None:
        self._left = steps

    def spend(self, steps: float) -> None:
        """A step is about one operation on a 64-bit integer."""
        self._left -= steps
        if self._left < 0:
            raise TooLarge("steps")


@dataclass(frozen=True, eq=False)
class Cone:
    """The points with `sides @ z >= 0`: sums of non-negative multiples of `generators`.

    Attributes:
        tight: Whether each ray lies on each side.
    """

    sides: Integers
    rays: Integers
    lines: Integers
    tight: NDArray[np.bool_]
    budget: Budget

    @classmethod
    def of(cls, sides: Integers, budget: Budget) -> Cone:
        everywhere = np.eye(sides.shape[1], dtype=np.int64)
        cone = cls(everywhere[:0], everywhere[:0], everywhere, np.empty((0, 0), bool), budget)
        for side in sides:
            cone = cone.cut(side)
        return cone

    @property
    def generators(self) -> Integers:
        return np.vstack([self.rays, self.lines, -self.lines])

    def cut(self, side: Integers) -> Cone:
        """The part of the cone where `side @ z >= 0`."""
        sides, heights, slopes = np.vstack([self.sides, side]), self.rays @ side, self.lines @ side
        self.budget.spend(5e4 + self.rays.size * cost(sides, self.rays))
        if slopes.any():
            return self._cut_across_a_line(sides, heights, slopes)
        above, below = self._edges(np.flatnonzero(heights > 0), np.flatnonzero(heights < 0))
        # Heights are already products, so these need room beyond 64 bits.
        up, down = heights[above, None].astype(object), heights[below, None].astype(object)
        crossings = reduced(up * self.rays[below] - down * self.rays[above])
        self.budget.spend(100 * crossings.size)
        kept = heights >= 0
        tight = np.vstack([self.tight[kept], self.tight[above] & self.tight[below]])
        on_it = np.append(heights[kept] == 0, np.ones(len(above), bool))
        rays = np.vstack([self.rays[kept], crossings])
        return Cone(sides, rays, self.lines, np.column_stack([tight, on_it]), self.budget)

    def needed(self) -> tuple[list[int], list[int]]:
        """The fewest sides that give this cone: those that hold with equality, and the facets.

        Of sides that say the same, the first is kept.
        """
        is_flat = self.tight.all(axis=0)
        flat, others = np.flatnonzero(is_flat), np.flatnonzero(~is_flat)
        on = self.tight[:, others].astype(np.float32)
        within = on.T @ (1 - on) == 0
        is_covered = (within & (~within.T | np.tri(len(others), k=-1, dtype=bool))).any(axis=1)
        return flat[independent(self.sides[flat])[0]].tolist(), others[~is_covered].tolist()

    def _edges(self, above: Integers, below: Integers) -> tuple[Integers, Integers]:
        """Two rays share an edge if no third lies on every side that both do.

        The products count sides, and 32-bit floats hold such small whole numbers exactly.
        """
        on, pairs = self.tight.astype(np.float32), [np.empty((2, 0), dtype=np.intp)]
        off, fewest = (1 - on).T, self.rays.shape[1] - len(self.lines) - 2
        for start in range(0, len(below), _BLOCK):
            some = below[start : start + _BLOCK]
            first, second = np.nonzero(on[above] @ on[some].T >= fewest)
            work = len(above) * len(some) + len(first) * len(on)
            self.budget.spend(work * (0.5 + on.shape[1] / 50))
            found = np.array([above[first], some[second]])
            for block in np.split(found, range(_BLOCK, len(first), _BLOCK), axis=1):
                misses = (on[block[0]] * on[block[1]]) @ off
                pairs.append(block[:, np.count_nonzero(misses, axis=1) == len(on) - 2])
        first, second = np.hstack(pairs)
        return first, second

    def _cut_across_a_line(self, sides: Integers, heights: Integers, slopes: Integers) -> Cone:
        """Half of that line is left as a ray, and all else slides along it onto the new side."""
        at = int(np.flatnonzero(slopes)[0])
        ray, slope = self.lines[at] * (1 if slopes[at] > 0 else -1), abs(int(slopes[at]))
        rays, lines = (
            reduced(slope * points.astype(object) - np.outer(values.astype(object), ray))
            for points, values in ((self.rays, heights), (self.lines, slopes))
        )
        tight = np.pad(self.tight, (0, 1), constant_values=True)
        tight[-1, -1] = False
        return Cone(sides, np.vstack([rays, ray]), np.delete(lines, at, 0), tight, self.budget)


def cost(*arrays: Integers) -> int:
    """The steps that one operation on these numbers takes."""
    return 25 if any(array.dtype == object for array in arrays) else 1
