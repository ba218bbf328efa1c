"""The labels that users give to classes and groups, and those that a frame of counts carries."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from ..._base import InputError, keyword, phrase, show
from ..._survey import Levels, name_key, names

Sides = tuple[Levels, Levels]


def class_labels(labels: Any) -> Sides | None:
    """Origin and destination labels, from one list or a pair of lists."""
    if labels is None:
        return None
    is_pair = isinstance(labels, Sequence) and len(labels) == 2
    if is_pair and all(map(pd.api.types.is_list_like, labels)):
        return Levels.listed("labels", labels[0]), Levels.listed("labels", labels[1])
    return (Levels.listed("labels", labels),) * 2


def group_levels(groups: Any) -> dict[Hashable, Levels | None]:
    """Each grouping column, with its values if they were listed."""
    if isinstance(groups, Mapping):
        return {
            name: None if values is None else Levels.listed(f"groups[{name!r}]", values)
            for name, values in groups.items()
        }
    return dict.fromkeys(names("groups", groups))


def sized(argument: str, given: Levels | None, count: int) -> Levels:
    """`given`, which must have `count` labels, or else 1, 2, …"""
    if given is None:
        return Levels.numbered(count)
    Levels.listed(argument, given.labels, count)
    return given


def labelled(values: Any, labels: Any) -> tuple[Any, Sides | None]:
    """A table of numbers and its labels. Labels that a frame already has put it in their order."""
    given = class_labels(labels)
    if not isinstance(values, pd.DataFrame):
        return values, given
    for what, axis in zip(("row", "column"), values.axes, strict=True):
        if len(axis) and name_key(axis[-1]) in ("all", "total"):
            raise InputError(
                f"The last {what}, {show(axis[-1])}, looks like a total.",
                f"Leave it out, as with pandas.crosstab(..., {keyword('margins', False)}), or "
                "rename the class.",
            )
    if given is None:
        return values, _own_labels(values)
    rows, columns = (_order_of(axis, side) for axis, side in zip(values.axes, given, strict=True))
    if is_numbering(values.index) and given[0] == given[1]:
        rows = columns if len(rows) == len(columns) else rows
    return values.iloc[rows, columns], given


def share_order(shares: Any, matrix: Any, ordered: Any, origins: Levels) -> list[int]:
    """Positions that put origin shares in order: by their own labels, or else as `matrix` moved."""
    if isinstance(shares, pd.Series) and set(shares.index) == set(origins.labels):
        return _order_of(shares.index, origins)
    if isinstance(matrix, pd.DataFrame) and matrix.index.is_unique:
        return [list(matrix.index).index(label) for label in ordered.index]
    return list(range(len(shares)))


def _order_of(axis: pd.Index, wanted: Levels) -> list[int]:
    """The positions that put `axis` in the order `wanted`. Other labels are taken as they come."""
    own = list(axis)
    if len(own) != len(wanted) or set(own) != set(wanted.labels) or is_numbering(axis):
        return list(range(len(own)))
    return [own.index(label) for label in wanted.labels]


def is_numbering(axis: pd.Index) -> bool:
    return isinstance(axis, pd.RangeIndex) and axis.start == 0 and axis.name is None


def _own_labels(frame: pd.DataFrame) -> Sides | None:
    """A frame's own labels, unless they are only pandas' row and column numbers."""
    rows, columns = frame.axes
    if is_numbering(rows) or is_numbering(columns):
        named = columns if is_numbering(rows) else rows
        if is_numbering(named) or len(rows) != len(columns):
            return None
        rows = columns = named
    if list(rows) != list(columns) and set(rows) == set(columns):
        raise InputError(
            f"The rows run {show(list(rows))} and the columns {show(list(columns))}.",
            f"Pass {keyword('labels')}{phrase('[lowest, ..., highest]')}, "
            "or put both in one order.",
        )
    was_tabulated = rows.name is not None and columns.name is not None
    return _levels_of(rows, was_tabulated), _levels_of(columns, was_tabulated)


def _levels_of(axis: pd.Index, was_tabulated: bool) -> Levels:
    """pandas sorts text by the alphabet when it tabulates, which says nothing of rank."""
    labels = Levels.listed("labels", axis).labels
    is_text = all(isinstance(label, str) for label in labels)
    stated = isinstance(axis.dtype, pd.CategoricalDtype) and axis.dtype.ordered
    alphabetical = is_text and list(labels) == sorted(labels, key=str)
    return Levels(labels, ordered=bool(stated or not (was_tabulated and alphabetical)))
