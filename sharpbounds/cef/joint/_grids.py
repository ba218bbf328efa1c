"""Where the programs on joint bins hold F, in each rank."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._base import Floats
from ..data import RANKS
from ..grid import Basis, Grid, Requirements, Steps, joined

# The mean rank is a single column of the grid, so it can afford this many cells.
_CELLS_OF_THE_MEAN = 100


def outer_bases(needs: Requirements, cells: int) -> tuple[Basis, Basis | None]:
    """Averages of the mean rank; and those of F, where a limit on the mean needs shorter ones."""
    if not needs.is_smooth or needs.weights or needs.reads_grid or needs.target_reads_grid:
        return Grid.of(needs, cells).outer, None
    knots = Grid.of(replace(needs, points=needs.points[:0]), cells * 2 // 3).knots
    fine = Grid.of(replace(needs, cuts=knots), max(cells, _CELLS_OF_THE_MEAN))
    return fine.outer, Steps(RANKS, knots, np.empty(0))


def inner_basis(needs: Requirements, cells: int) -> Basis:
    """At the table's edges F may turn sharply, or without an order jump, under a smooth mean."""
    grid, edges = Grid.of(needs, cells), needs.edges[1:-1]
    if not needs.is_smooth:
        return grid.inner
    if not needs.limits.is_ordered:
        return replace(grid, jumps=np.union1d(grid.jumps, edges)).inner
    near = np.array([0.15, 0.45]) * 100 / cells
    knots = joined(grid.knots, np.append(near, 100 - near), near[0] / 2)
    return replace(grid, knots=knots, corners=np.union1d(grid.corners, edges)).inner


def crowded(edges: Floats, cells: int) -> Floats:
    """About this many cells, which narrow towards each edge.

    An extreme distribution puts a small group of parents' children at the very top or bottom of
    their bin, in a stretch no wider than the group.
    """
    shares = np.diff(edges) ** 0.75
    counts = np.maximum(np.rint(cells * shares / shares.sum()), 1)
    steps = [(1 - np.cos(np.pi * np.arange(count) / count)) / 2 for count in counts]
    return np.concatenate(
        [a + (b - a) * step for (a, b), step in zip(pairwise(edges), steps, strict=True)]
    )
