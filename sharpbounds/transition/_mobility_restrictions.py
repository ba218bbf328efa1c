"""Assumptions on true mobility. Numbers refer to Millimet, Li and Roychowdhury (2019)."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sharpbounds_solvers import differences

from .._base import InputError, Ints, check, keyword, phrase, show
from .._survey import Levels
from ._error_restrictions import TableRestriction
from ._model import Model
from ._targets import Shorrocks
from .data import Table, need_diagonal, need_distances, need_order


@dataclass(frozen=True, repr=False)
class Shape(TableRestriction):
    """Transition probabilities fall weakly away from the diagonal (Assumption 4).

    This holds step by step along each row and each column, and does not equate the two sides.

    Args:
        within_groups: Impose it on each group's matrix, instead of on the population's.
    """

    _: KW_ONLY
    within_groups: bool = False

    def __post_init__(self) -> None:
        check.one_of("within_groups", self.within_groups, (True, False))

    def constraints(self, model: Model) -> list[Any]:
        joint, matrix = (
            model._by_group(name) if self.within_groups else model._part(name, (model._cells,))
            for name in ("joint", "matrix")
        )
        cell = np.arange(joint.size).reshape(-1, *model.shape)
        rows = _toward_diagonal(cell)
        # Along a row the origin share cancels, and for two classes the rows imply the columns.
        if model.shape[0] == 2 and (self.within_groups or not _needs_rates(model)):
            return [rows @ joint >= 0]
        # Rows are stated on the matrix too, so that an empty class's probabilities obey them.
        both = sparse.vstack([rows, _toward_diagonal(cell.transpose(0, 2, 1))], format="csr")
        known = model._layout.fixed_margins and model.region is None
        if known and (model._independent or not self.within_groups):
            return [both @ matrix >= 0]
        return [both @ matrix >= 0, rows @ joint >= 0]

    def check_data(self, table: Table) -> None:
        need_distances(self, table)


@dataclass(frozen=True, repr=False)
class LevelSet(TableRestriction):
    """The matrix is the same for every value of `group` (Assumption 5).

    It holds within each value of the other groups. On a panel or period column it is
    stationarity (Assumption 7). An empty group or origin class still has a matrix, which the data
    leave free.

    Args:
        group: A grouping column of the table.
        blocks: Lists of values. The matrix is then the same only within each list.
        window: For `method="published"` alone: the neighbours on each side that a value's
            bounds are intersected with.
    """

    group: Hashable
    blocks: Sequence[Sequence[Hashable]] | None = None
    _: KW_ONLY
    window: int | None = None

    def __post_init__(self) -> None:
        if self.window is not None:
            object.__setattr__(self, "window", check.whole_number("window", self.window, minimum=1))
        if self.blocks is None:
            return
        if self.window is not None:
            raise InputError("LevelSet was given both blocks and window.", "Pass one of them.")
        blocks = list(self.blocks) if isinstance(self.blocks, Iterable) else []
        if not blocks or any(isinstance(b, str) or not isinstance(b, Iterable) for b in blocks):
            raise InputError(
                keyword("blocks", self.blocks) + " is not a list of lists.",
                "Pass one such as [[1, 2], [3, 4]].",
            )
        object.__setattr__(self, "blocks", tuple(tuple(block) for block in blocks))

    def constraints(self, model: Model) -> list[Any]:
        axis, blocks = self._positions(model._layout)
        pairs = [pair for block in blocks for pair in itertools.pairwise(block)]
        return [step @ model._by_group("matrix") == 0 for step in _steps(model, axis, pairs)]

    def _positions(self, table: Table) -> tuple[int, list[list[int]]]:
        axis, levels = table._group_axis(self.group, "LevelSet")
        if self.blocks is None:
            return axis, [list(range(len(levels)))]
        return axis, [
            sorted({levels.position(value, "In blocks, the value") for value in block})
            for block in self.blocks
        ]

    def check_data(self, table: Table) -> None:
        self._positions(table)
        if self.window is not None:
            _ordered(
                self, table._group_axis(self.group, "LevelSet")[1], "Use an ordered categorical."
            )


@dataclass(frozen=True, repr=False)
class MonotoneIV(TableRestriction):
    """Upward moves grow likelier along `group`, and downward ones less so (Assumption 8).

    Staying at the bottom counts as downward, and at the top as upward; other diagonal cells are
    free. It holds within each value of the other groups.

    Args:
        group: A grouping column of numbers, or an ordered categorical.
        order: The group's values from lowest to highest. Plain text needs this.
    """

    group: Hashable
    _: KW_ONLY
    order: Sequence[Hashable] | None = None

    def __post_init__(self) -> None:
        if self.order is not None:
            object.__setattr__(self, "order", Levels.listed("order", self.order).labels)

    def constraints(self, model: Model) -> list[Any]:
        axis, order = self._positions(model._layout)
        pairs, directions = list(itertools.pairwise(order)), rising_cells(model.shape[0])
        return [
            step @ model._by_group("matrix") >= 0 for step in _steps(model, axis, pairs, directions)
        ]

    def _positions(self, table: Table) -> tuple[int, list[int]]:
        axis, levels = table._group_axis(self.group, "MonotoneIV")
        if self.order is None:
            fix = f"Pass {keyword('order')}{phrase('[lowest, ..., highest]')}"
            _ordered(self, levels, f"{fix}{phrase(', or use an ordered categorical')}.")
            return axis, list(range(len(levels)))
        order = [levels.position(value, "In order, the value") for value in self.order]
        if sorted(order) != list(range(len(levels))):
            raise InputError(
                keyword("order", list(self.order))
                + f" must list each of {show(list(levels.labels))} once, from lowest to highest."
            )
        return axis, order

    def check_data(self, table: Table) -> None:
        need_diagonal(self, table)
        need_order(self, table)
        self._positions(table)


def rising_cells(classes: int) -> NDArray[np.intp]:
    """1 where a cell rises with a monotone instrument, -1 where it falls and 0 where it is free."""
    origin, destination = np.indices((classes, classes))
    directions: NDArray[np.intp] = np.sign(destination - origin)
    directions[0, 0], directions[-1, -1] = -1, 1
    return directions


def _needs_rates(model: Model) -> bool:
    """Whether the target reads the probabilities of a class that errors could empty."""
    return not model._layout.fixed_margins and isinstance(model.problem.target, Shorrocks)


def _toward_diagonal(cell: Ints) -> Any:
    """Of each two neighbours on the last axis, the one nearer the diagonal less the other."""
    left, right = cell[:, :, :-1], cell[:, :, 1:]
    line, step = np.indices(left.shape[1:])
    past = step >= line
    return differences(np.where(past, left, right), np.where(past, right, left), cell.size)


def _steps(model: Model, axis: int, pairs: list[tuple[int, int]], directions: Any = 1) -> list[Any]:
    """The change in each cell, times its direction, across pairs of values on one group axis."""
    if not pairs:
        return []
    shape = (*model._layout._axes.group_shape, *model.shape)
    cell = np.arange(np.prod(shape)).reshape(shape)
    before, after = (cell.take(side, axis) for side in zip(*pairs, strict=True))
    sign = np.broadcast_to(directions, before.shape)
    first, second = np.where(sign > 0, after, before), np.where(sign > 0, before, after)
    return [differences(first[sign != 0], second[sign != 0], cell.size)]


def _ordered(item: object, levels: Levels, fix: str) -> None:
    if not levels.ordered:
        raise InputError(
            f"{item!r} needs an order, but {show(list(levels.labels))} are plain text.", fix
        )
