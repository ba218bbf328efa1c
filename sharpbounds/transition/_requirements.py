"""What a restriction or target needs of a table."""

from __future__ import annotations

from ..core._checks import show
from ..core._errors import InputError
from ._table import Table


def need_square(item: object, table: Table) -> None:
    if table.shape[0] != table.shape[1]:
        raise InputError(
            f"{item!r} needs a diagonal, but the table is {table.shape[0]} by {table.shape[1]}. "
            "Use the same classes in both periods."
        )


def need_order(item: object, table: Table) -> None:
    for levels in (table._axes.origin, table._axes.destination):
        if not levels.ordered:
            raise InputError(
                f"{item!r} needs the classes in order, but {show(list(levels.labels))} are plain "
                "text. Pass labels=[lowest, ..., highest] to Table.from_frame."
            )


def need_distances(item: object, table: Table) -> None:
    """Distances from the diagonal. With two classes they are the same in either order."""
    need_square(item, table)
    if table.shape[0] > 2 or table.origin_labels != table.destination_labels:
        need_order(item, table)
