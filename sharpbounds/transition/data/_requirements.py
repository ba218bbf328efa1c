"""What a restriction or target needs of a table."""

from __future__ import annotations

from ..._base import InputError, keyword, phrase, show
from ._table import Table


def need_diagonal(item: object, table: Table) -> None:
    """The k-th origin and the k-th destination must be the same class."""
    origins, destinations = table.origin_labels, table.destination_labels
    if len(origins) != len(destinations):
        raise InputError(
            f"{item!r} needs a diagonal, but the table is {len(origins)} by {len(destinations)}.",
            "Use the same classes in both periods.",
        )
    if any(label in destinations and label != destinations[k] for k, label in enumerate(origins)):
        raise InputError(
            f"{item!r} needs a diagonal, but the origins are {show(list(origins))} and the "
            f"destinations {show(list(destinations))}.",
            "Give both periods the same classes, with zeros for any that is empty.",
        )
    if origins != destinations:
        need_order(item, table)


def need_order(item: object, table: Table) -> None:
    for levels in (table._axes.origin, table._axes.destination):
        if not levels.ordered:
            raise InputError(
                f"{item!r} needs the classes in order, but {show(list(levels.labels))} are plain "
                f"text. {phrase('Build the table with')} "
                f"{keyword('labels')}{phrase('[lowest, ..., highest]')}."
            )


def need_distances(item: object, table: Table) -> None:
    """Distances from the diagonal. With two classes they are the same in either order."""
    need_diagonal(item, table)
    if table.shape[0] > 2:
        need_order(item, table)
