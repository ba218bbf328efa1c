"""Assumptions on true mobility. Numbers refer to Millimet, Li and Roychowdhury (2019)."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._base import InputError, Ints, check, keyword, phrase, show
from .._survey import Levels
from ..extend import differences
from ._error_restrictions import TableRestriction
from ._model import Model
from .data import Axes, Table


@dataclass(frozen=True, repr=False)
class Shape(TableRestriction):
    """Transition probabilities fall weakly away from the diagonal (Assumption 4).

    This holds step by step along each row and each column, and does not equate the two sides.

    Args:
        within_groups: Impose it on each group's matrix, instead of on the population's.
        across: Also compare the two sides of the diagonal: a longer move is no likelier than a
            shorter one in either direction.
    """

    _: KW_ONLY
    within_groups: bool = False
    across: bool = False

    def __post_init__(self) -> None:
        check.one_of("within_groups", self.within_groups, (True, False))
        check.one_of("across", self.across, (True, False))
        if self.across:
            object.__setattr__(self, "safe_to_resample", False)

    def constraints(self, model: Model) -> list[Any]:
        populations = model.each_group if self.within_groups else model.everyone
        cell = np.arange(np.prod(model.shape)).reshape(model.shape)
        rows = partial(_toward_diagonal, cell[None], self.across)
        # Along a row the origin share cancels. Rows are stated on matrices too, so that the
        # probabilities of an empty class obey them.
        constraints = [
            matrix.reshape((-1, cell.size), order="C") @ rows() >= 0
            for matrix in model.matrices_in_target(populations)
        ]
        # For two classes the rows imply the columns.
        if model.shape[0] > 2:
            both = _toward_diagonal(np.array([cell, cell.T]), self.across)
            constraints.append(populations.matrix @ both >= 0)
        if model.shape[0] == 2 or not populations.has_known_shares:
            constraints.append(populations.joint @ rows() >= 0)
        return constraints

    def check_data(self, table: Table) -> None:
        table.axes.need_distances(self)

    def in_words(self, data: Table) -> str:
        how = "with distance from" if self.across else "away from"
        return f"probabilities falling {how} the diagonal" + " in each group" * self.within_groups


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
    safe_to_resample = False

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
        axis, blocks = self._positions(model.axes)
        pairs = [pair for block in blocks for pair in itertools.pairwise(block)]
        return [step == 0 for step in _steps(model, axis, pairs)]

    def _positions(self, axes: Axes) -> tuple[int, list[list[int]]]:
        axis, levels = axes.group_axis(self.group, "LevelSet")
        if self.blocks is None:
            return axis, [list(range(len(levels)))]
        return axis, [
            sorted({levels.position(value, "In blocks, the value") for value in block})
            for block in self.blocks
        ]

    def check_data(self, table: Table) -> None:
        self._positions(table.axes)
        if self.window is not None:
            _ordered(
                self,
                table.axes.group_axis(self.group, "LevelSet")[1],
                "Use an ordered categorical.",
            )

    def in_words(self, data: Table) -> str:
        blocks = ", ".join(f"({', '.join(map(str, block))})" for block in self.blocks or ())
        within = f", within {blocks}" if blocks else ""
        near = f", within a window of {self.window}" if self.window else ""
        return f"the same matrix across {self.group}{within}{near}"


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
    safe_to_resample = False

    def __post_init__(self) -> None:
        if self.order is not None:
            object.__setattr__(self, "order", Levels.listed("order", self.order).labels)

    def constraints(self, model: Model) -> list[Any]:
        axis, order = self._positions(model.axes)
        directions = rising_cells(model.shape[0]).ravel()
        ordered = sparse.diags_array(1.0 * directions, format="csc")[:, directions != 0]
        return [
            step @ ordered >= 0 for step in _steps(model, axis, list(itertools.pairwise(order)))
        ]

    def _positions(self, axes: Axes) -> tuple[int, list[int]]:
        axis, levels = axes.group_axis(self.group, "MonotoneIV")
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
        table.axes.need_diagonal(self)
        table.axes.need_order(self)
        self._positions(table.axes)

    def in_words(self, data: Table) -> str:
        return f"upward mobility rising with {self.group}"


def rising_cells(classes: int) -> NDArray[np.intp]:
    """1 where a cell rises with a monotone instrument, -1 where it falls and 0 where it is free."""
    origin, destination = np.indices((classes, classes))
    directions: NDArray[np.intp] = np.sign(destination - origin)
    directions[0, 0], directions[-1, -1] = -1, 1
    return directions


def _toward_diagonal(tables: Ints, across: bool) -> Any:
    """A column for each two cells in a row that are one step apart in distance from the diagonal.

    It is the nearer less the farther. Unless `across`, they are neighbours.
    """
    line, near, far = np.indices((tables.shape[1],) * 3)
    kept = (abs(far - line) == abs(near - line) + 1) & (across | (abs(far - near) == 1))
    nearer, farther = (tables[:, line[kept], at[kept]] for at in (near, far))
    return differences(nearer, farther, tables[0].size).T


def _steps(model: Model, axis: int, pairs: list[tuple[int, int]]) -> list[Any]:
    """The change in each cell of the matrix, across pairs of values on one group axis."""
    if not pairs:
        return []
    group = np.arange(model.axes.shape[0]).reshape(model.axes.group_shape)
    before, after = (group.take(side, axis) for side in zip(*pairs, strict=True))
    return [differences(after, before, group.size) @ model.each_group.matrix]


def _ordered(item: object, levels: Levels, fix: str) -> None:
    if not levels.ordered:
        raise InputError(
            f"{item!r} needs an order, but {show(list(levels.labels))} are plain text.", fix
        )
