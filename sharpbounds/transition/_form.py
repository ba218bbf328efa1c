"""Tables with given margins, whose transition probabilities are the symbols of a formula."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._base import Floats, InputError, typed_fractions
from ..extend import Form
from .data import Table

# Well past what can be derived. It spares building the totals of a huge table.
_MOST_CELLS = 200


def form_of(table: Table) -> Form:
    """`p12` is origin 1 and destination 2, by position. In the third group it is `p12_3`."""
    if table._has_gaps:
        raise InputError("it has nonrespondents, who are in no transition probability")
    shares = table._shares
    groups, origins, destinations = shares.shape
    rows, columns = shares.sum(axis=2, keepdims=True), shares.sum(axis=(0, 1))
    if not rows.all() or (table.fixed_margins and not columns.all()):
        raise InputError("a class is empty, so it has no transition probabilities")
    if shares.size > _MOST_CELLS:
        raise InputError(f"it has {shares.size:,} cells, and so far too many symbols")
    between = "_" * (max(origins, destinations) > 9)
    symbols = tuple(
        f"p{k + 1}{between}{j + 1}" + f"_{g + 1}" * (groups > 1)
        for g, k, j in np.ndindex(*shares.shape)
    )
    each_row = np.repeat(np.eye(rows.size), destinations, axis=1)
    totals = np.column_stack([each_row, np.ones(rows.size)])
    constants, interior = rows.ravel(), np.full(destinations, 1 / destinations)
    by_group = f" in {groups} groups" * (groups > 1)
    margins = f"free margins and reported origin shares {typed_fractions(rows)}"
    if table.fixed_margins:
        each_column = np.kron(rows.ravel(), np.eye(destinations))
        totals = np.vstack([totals, np.column_stack([each_column, columns])[:-1]])
        constants, interior = np.append(rows, columns), columns
        margins = f"fixed margins {typed_fractions(rows)} and {typed_fractions(columns)}"
        if max(np.ptp(rows), np.ptp(columns)) < 1e-14:
            margins = "equal fixed margins"
    return Form(
        symbols,
        (shares / rows).ravel(),
        partial(_with_matrix, table, rows),
        f"{origins} × {destinations} tables{by_group} with {margins}",
        (shares.shape, table.fixed_margins),
        constants,
        totals,
        np.tile(interior, rows.size),
    )


def _with_matrix(table: Table, rows: Floats, values: Floats) -> Table:
    shares = rows * values.reshape(table._shares.shape)
    return Table(shares, table.axes, table.fixed_margins, variables=table.variables)
