"""Counts in a file: a table with its labels, or one row a cell."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._base import Floats, InputError, show, warn
from .._survey import column, name_key, numeric_column, sample_size
from ..files import TOTAL
from ._flags import Args, label, refuse
from ._source import DESIGN, read_file


def read_table(args: Args, *, conditional: bool = False) -> pd.DataFrame:
    """The cells of FILE. `conditional` says that each row is a distribution of its own."""
    refuse(args, f"{DESIGN} --by", "needs one row a person or cell, and FILE is read as a table")
    frame = read_file(args, None)
    names = _row_labels(frame, args.no_header)
    cells = frame if names is None else frame.iloc[:, 1:]
    spelling = {name_key(name): name for name in names or ()}
    columns = [spelling.get(name_key(name), label(str(name))) for name in cells.columns]
    for name in (*(names or ()), *columns):
        if TOTAL.fullmatch(str(name)):
            raise InputError(f"The table has a row or column called {show(name)}. Delete it.")
    if not getattr(args, "labels", None):
        _check_order(names or [], columns)
    values = _numbers(cells)
    if not conditional:
        _check_not_conditional(values)
    if args.no_header:
        square = names is not None and len(names) == len(columns)
        return pd.DataFrame(values, index=names, columns=names if square else None)
    return pd.DataFrame(values, index=names, columns=columns)


def total_count(args: Args, frame: pd.DataFrame, needed: Iterable[str]) -> int | None:
    """The sample size behind rows that each hold the count of one cell."""
    if args.sample_size is not None:
        return int(args.sample_size)
    complete = np.all([column(frame, name, "columns").notna() for name in needed], axis=0)
    return sample_size(numeric_column(frame, args.counts, "counts")[complete])


def check_count_column(args: Args) -> None:
    if args.counts is None:
        refuse(args, "--sample-size", "goes with --counts: microdata give their own")
    else:
        args.messages.flags["weights"] = "--counts"
        refuse(args, DESIGN, "needs microdata, and --counts says that each row is a cell")
        if args.by is not None:
            refuse(
                args, "--sample-size", "would be the same for each value of --by. Run them apart"
            )


def _row_labels(frame: pd.DataFrame, no_header: bool) -> list[Hashable] | None:
    first = frame.iloc[:, 0]
    is_numeric = pd.api.types.is_numeric_dtype(first)
    if first.isna().any() and not (no_header and is_numeric):
        raise InputError("A row of the table has no label. Put one in the first column of each.")
    if not is_numeric:
        return [label(str(name)) for name in first]
    steps = np.diff(first.to_numpy(dtype=float))
    counting = bool((steps == 1).all()) and first.iloc[0] in (0, 1)
    if no_header:
        if counting and frame.shape[1] == len(frame) + 1:
            raise InputError(
                "The first column looks like labels, but --no-header reads every number as a "
                "count. Delete that column, or add a row of labels above."
            )
        return None
    names: list[Hashable] = [label(f"{value:.15g}") for value in first]
    repeated = set(map(str, names)) == set(map(str, frame.columns[1:]))
    if not (counting or repeated or ((steps > 0).all() and frame.shape[0] != frame.shape[1])):
        raise InputError(
            f"The first column, {show(names)}, should label the rows but looks like counts. Add a "
            "column of labels, or delete the header and pass --no-header."
        )
    return names


def _check_order(rows: list[Any], columns: list[Any]) -> None:
    """Classes are taken by position, so labels that contradict it must not pass."""
    falling = any(
        not any(isinstance(name, str) for name in side) and side != sorted(side)
        for side in (rows, columns)
    )
    if falling or (rows != columns and set(rows) == set(columns)):
        raise InputError(
            f"The rows run {show(rows)} and the columns {show(columns)}. Put both in one order, "
            "from the lowest class to the highest."
        )


def _numbers(cells: pd.DataFrame) -> Floats:
    if not cells.shape[1]:
        raise InputError("The table has labels but no counts. Check --delimiter.")
    values = np.column_stack([numeric_column(cells, name, "column") for name in cells])
    for row, position in np.argwhere(np.isnan(values)):
        raise InputError(
            f"Row {row + 1} of the table has no value under {show(cells.columns[position])}. "
            "Write 0 for an empty cell."
        )
    return values


def _check_not_conditional(values: Floats) -> None:
    """Rows of probabilities, taken for counts, would make every row's class the same size."""
    if len(values) < 2:
        return
    totals = values.sum(axis=1)
    for whole in (1, 100):
        if np.allclose(totals, whole, rtol=0.005 * values.shape[1], atol=0):
            message = (
                f"Each row sums to about {whole}. If these are transition probabilities, multiply "
                "each row by its share of the population, or pass --origin-shares."
            )
            if sample_size(values) is None:
                raise InputError(message)
            warn(f"{message} They were read as counts.")
