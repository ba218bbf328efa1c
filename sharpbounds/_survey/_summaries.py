"""Summaries passed as data: totals, cumulative shares, and rows that stand for whole cells."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from .._base import Floats, InputError, Ints, Note, show, warn
from ._design import Design


def sums_the_rest(values: Floats) -> int | None:
    """The row that is the sum of two or more others, up to the rounding of a printed table."""
    if np.count_nonzero(values.any(axis=1)) < 3 or not (np.abs(values) < 1e300).all():
        return None
    row = int(np.abs(values).sum(axis=1).argmax())
    printed = (10.0**-n for n in range(7) if np.allclose(values, values.round(n), 1e-12, 0))
    unit = next(printed, 0.0)
    # Small whole numbers are counts, which add up exactly.
    slack = np.minimum(unit * len(values) / 2, np.abs(values[row]) * (0.02 if unit == 1 else 0.1))
    miss = np.abs(values.sum(axis=0) - 2 * values[row])
    return row if (miss <= slack + 1e-6 * np.abs(values[row])).all() else None


class Totals:
    """The row and the column of a table that sum the others, where there are such.

    Attributes:
        are_certain: There are both, and not as in a made-up table of independent classes.
    """

    def __init__(self, values: Floats) -> None:
        self.row, self.column = sums_the_rest(values), sums_the_rest(values.T)
        both = self.row is not None and self.column is not None
        self.are_certain = both and bool(np.linalg.matrix_rank(values) > 1)


def check_table(
    values: Floats, labels: Sequence[Sequence[Hashable]] | None = None, *, refuse: bool = False
) -> tuple[str, ...]:
    """Warn, and return the note, if counts seem to include their totals or to be cumulative.

    With `refuse`, certain totals under a word are an error.
    """
    totals = Totals(values)
    names = labels or [range(1, size + 1) for size in values.shape]
    found = {
        side: axis[position]
        for side, axis, position in zip(
            ("row", "column"), names, (totals.row, totals.column), strict=True
        )
        if position is not None
    }
    # In a square table, one alone would leave the classes unmatched, and so is chance.
    if len(found) == 2 or (found and values.shape[0] != values.shape[1]):
        which = " and ".join(f"{side} {show(name)}" for side, name in found.items())
        fact = f"In the table, {which} {'are sums' if found.keys() > {'row'} else 'is the sum'}"
        fact += " of the others"
        if refuse and totals.are_certain and all(isinstance(n, str) for n in found.values()):
            raise InputError(
                f"{fact}.", "Leave totals out or, if these are classes, pass the bare numbers."
            )
        return _warned(f"{fact}, but every cell was counted.", "Leave out any totals.")
    for lines in (values, values.T):
        if min(lines.shape) > 1 and all(_whole(line) and line[0] < line[-1] for line in lines):
            fact = "The table looks cumulative, but each number was taken for a cell of its own."
            return _warned(fact, "Pass the differences.")
    return ()


def check_shares(sizes: Floats, means: Floats, what: str) -> tuple[str, ...]:
    """Refuse cumulative shares. Warn, and return the note, of a bin that seems to be the total."""
    for step in (1, -1):
        rising = sizes[::step]
        if _whole(rising) and (np.diff(rising) > 0).all() and rising[:-1].sum() > rising[-1] / 20:
            own = np.diff(rising, prepend=0)[::step].round(10)
            fact = f"{what} look cumulative: they climb to {rising[-1]:g}."
            fix = f"Pass each bin's own share, {show(own)}."
            if (sizes % 1).any():
                raise InputError(fact, fix)
            return _warned(f"{fact} They were taken for counts.", fix)
    total = sums_the_rest(sizes[:, None])
    if total is not None and (spread := np.ptp(means)) > 0:
        rest = np.average(np.delete(means, total), weights=np.delete(sizes, total))
        if abs(means[total] - rest) < 0.01 * spread:
            fact = f"Bin {total + 1} has the size and the mean of all the others together."
            return _warned(fact, "Leave it out if it is their total.")
    return ()


def _whole(rising: Floats) -> bool:
    """Whether two or more values rise to 1 or to 100."""
    ends_whole = min(abs(rising[-1] - 1), abs(rising[-1] / 100 - 1)) < 0.0021
    return bool(len(rising) > 1 and ends_whole and (np.diff(rising) >= 0).all())


def _warned(fact: str, advice: str) -> tuple[str, ...]:
    note = Note(fact, advice=advice, essential=True)
    warn(note)
    return (note,)


def unless_aggregated(design: Design, cells: Ints, count: int, unit: str, fix: str) -> Design:
    """`design`, or one that refuses intervals if its rows are summaries of `count` cells.

    That shows in one row a cell, or in a few that each count thousands of people.
    """
    weights = design.weights
    if design.cluster is not None or (weights is None and design.size > 30):
        return design
    if count / 3 <= len(cells) <= count and len(np.unique(cells)) == len(cells):
        sign = "a single row"
    elif (
        weights is not None
        and design.size <= 5 * count
        and np.median(weights) >= 1000
        and not (weights % 1).any()
    ):
        sign = "a few rows, with weights in the thousands"
    else:
        return design
    problem = (
        f"Each {unit} has {sign}, so these {len(cells):,} rows are summaries and not a sample of "
        f"{len(cells):,} people, and they give no interval."
    )
    return replace(design, _refusal=(problem, fix))
