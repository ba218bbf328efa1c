"""The labels of a table, and what a restriction or target may need of them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._base import InputError, keyword, limits, phrase, show
from ..._survey import Levels


@dataclass(frozen=True)
class Axes:
    """The labels of a table: its classes, and the levels of each grouping column."""

    origin: Levels
    destination: Levels
    groups: Mapping[Hashable, Levels]

    @property
    def group_shape(self) -> tuple[int, ...]:
        return tuple(len(levels) for levels in self.groups.values())

    @property
    def shape(self) -> tuple[int, int, int]:
        """Groups, origin classes and destination classes."""
        return math.prod(self.group_shape), len(self.origin), len(self.destination)

    def _check_size(self) -> None:
        groups, origins, destinations = self.shape
        if min(origins, destinations) < 2:
            raise InputError(
                f"The table is {origins} by {destinations}. A transition needs at least two "
                "classes in each period."
            )
        limits.at_most(
            limits.CLASSES, max(origins, destinations), "The table has {} classes", "Merge some."
        )
        limits.at_most(limits.GROUPS, groups, "groups makes {} groups", "Use coarser groups.")
        limits.at_most(
            limits.TABLE_CELLS,
            math.prod(self.shape),
            "The table has {} cells",
            "Use fewer classes or groups.",
        )

    def group_keys(self) -> list[dict[Hashable, Hashable]]:
        """The values that define each group, in the order of the flat group axis."""
        groups = {name: levels.labels for name, levels in self.groups.items()}
        return [dict(zip(groups, key, strict=True)) for key in itertools.product(*groups.values())]

    def selection(self, given: Mapping[Hashable, Any] | None) -> tuple[int, ...]:
        """The flat positions of the groups that `given` picks out."""
        chosen = np.arange(self.shape[0]).reshape(self.group_shape)
        for name, value in (given or {}).items():
            axis, levels = self.group_axis(name, "given")
            values = value if _is_several(value, levels) else [value]
            positions = {levels.position(one, f"given[{name!r}]") for one in values}
            chosen = chosen.take(np.array(sorted(positions), dtype=np.intp), axis)
        return tuple(chosen.ravel().tolist())

    def group_axis(self, name: Hashable, argument: str) -> tuple[int, Levels]:
        """The position and the values of a grouping column, which `argument` names."""
        known = list(self.groups)
        if not known:
            raise InputError(
                f"{argument} names the group {show(name)}, but the table has no groups. "
                f"{phrase('Build it with')} {keyword('groups', [name])}."
            )
        axis = Levels(tuple(known)).position(name, f"{argument}: the group")
        return axis, self.groups[known[axis]]

    def need_diagonal(self, item: object) -> None:
        """Refuse `item` unless the k-th origin and the k-th destination are the same class."""
        origins, destinations = self.origin.labels, self.destination.labels
        if len(origins) != len(destinations):
            raise InputError(
                f"{item!r} needs a diagonal, but the table is {len(origins)} by "
                f"{len(destinations)}.",
                "Use the same classes in both periods.",
            )
        if any(
            label in destinations and label != destinations[k] for k, label in enumerate(origins)
        ):
            raise InputError(
                f"{item!r} needs a diagonal, but the origins are {show(list(origins))} and the "
                f"destinations {show(list(destinations))}.",
                "Give both periods the same classes, with zeros for any that is empty.",
            )
        if origins != destinations:
            self.need_order(item)

    def need_order(self, item: object) -> None:
        """The classes must run from lowest to highest."""
        for levels in (self.origin, self.destination):
            if not levels.ordered:
                raise InputError(
                    f"{item!r} needs the classes in order, but {show(list(levels.labels))} are "
                    "plain "
                    f"text. {phrase('Build the table with')} "
                    f"{keyword('labels')}{phrase('[lowest, ..., highest]')}."
                )

    def need_distances(self, item: object) -> None:
        """Distances from the diagonal. With two classes they are the same in either order."""
        self.need_diagonal(item)
        if len(self.origin) > 2:
            self.need_order(item)


def _is_several(value: Any, levels: Levels) -> bool:
    if isinstance(value, tuple):
        return value not in levels.labels
    return bool(pd.api.types.is_list_like(value))
