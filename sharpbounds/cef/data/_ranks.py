"""From a frame's rows to bins of rank."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base import Floats, InputError, Ints, keyword, phrase, show
from ..._survey import Levels, column, numeric_column


def edges_of(shares: Floats) -> Floats:
    """Edges on 0–100 for bins of these sizes."""
    cumulative = np.cumsum(shares)
    return np.append(0, 100 * (cumulative / cumulative[-1]))


def ordered_codes(
    frame: pd.DataFrame, name: Hashable, argument: str, order: Any, limit: int
) -> tuple[Ints, Levels]:
    """Each row's position among a column's ordered values, with -1 where it is missing."""
    series = column(frame, name, argument)
    fix = "It should hold a few categories, such as education levels; cut it into bins first."
    levels = Levels.found_in(series, argument, limit, fix)
    if order is None and not levels.ordered:
        raise InputError(
            keyword(argument, name)
            + f" holds plain text, {show(list(levels.labels))}, which has no order.",
            f"Pass {keyword('order')}{phrase('[lowest, ..., highest]')}"
            f"{phrase(', or use an ordered categorical')}.",
        )
    if order is not None:
        listed = Levels.listed("order", order)
        # A column with an order of its own keeps it only if `order` is plainly about another.
        if argument == "x" or not levels.ordered or set(levels.labels) & set(listed.labels):
            levels = listed
    return levels.codes(series, "order"), levels


def need_use_for(order: Any, *found: Levels) -> None:
    """Refuse an `order` that no column follows."""
    if order is not None and Levels.listed("order", order) not in found:
        raise InputError(
            keyword("order", order) + " lists none of the values in either column, which start "
            f"{show(list(found[0].labels))}.",
            "List those values, or leave order out.",
        )


def sortable(frame: pd.DataFrame, name: Hashable, argument: str, order: Any) -> Floats:
    """A column of numbers or ordered labels as numbers in the same order, NaN where missing."""
    if pd.api.types.is_numeric_dtype(column(frame, name, argument)):
        return numeric_column(frame, name, argument)
    codes, _ = ordered_codes(frame, name, argument, order, len(frame) + 1_000)
    return np.where(codes < 0, np.nan, codes)


class Ranking:
    """Midpoint ranks on 0–100, found again for any weights.

    Rows that have a tie-breaking value are spread over their level's range in its order. The rest
    keep the level's midpoint.
    """

    def __init__(self, values: Floats, tie_break: Floats | None) -> None:
        self.level = np.unique(values, return_inverse=True)[1]
        # Distinct (level, tie-break) pairs in order, counted from 1; 0 where there is no tie-break.
        self.pair: Ints | None = None
        if tie_break is not None:
            known, self.pair = ~np.isnan(tie_break), np.zeros(len(values), dtype=np.intp)
            second = np.unique(tie_break[known], return_inverse=True)[1]
            keys = self.level[known] * len(values) + second
            self.pair[known] = 1 + np.unique(keys, return_inverse=True)[1]

    def ranks(self, weights: Floats) -> Floats:
        edges = edges_of(np.bincount(self.level, weights))  # type: ignore[arg-type]
        position: Any = 0.5
        if self.pair is not None:
            known = np.where(self.pair > 0, weights, 0)
            by_pair, by_level = np.bincount(self.pair, known), np.bincount(self.level, known)
            middles, starts = by_pair.cumsum() - by_pair / 2, by_level.cumsum() - by_level
            below = middles[self.pair] - starts[self.level]
            spread = (self.pair > 0) & (by_level[self.level] > 0)
            position = np.where(spread, below / np.where(spread, by_level[self.level], 1), 0.5)
        result: Floats = edges[self.level] + position * np.diff(edges)[self.level]
        return result


@dataclass(frozen=True, eq=False)
class BinnedRows:
    """The complete rows behind a set of bins."""

    bin: Ints
    outcome: Floats | Ranking
    member: NDArray[np.bool_] | None

    def summary(self, weights: Floats | None) -> tuple[Floats, Floats]:
        """The edges, and the mean in each bin: NaN where it has no member of the subgroup."""
        weights = np.ones(len(self.bin)) if weights is None else weights
        outcome = self.outcome.ranks(weights) if isinstance(self.outcome, Ranking) else self.outcome
        sizes = np.bincount(self.bin, weights)
        own = weights if self.member is None else weights * self.member
        counted = sizes if self.member is None else np.bincount(self.bin, own)
        if not counted.any():
            raise InputError(
                "No row with a positive weight is left, in the sample or in one of its draws. "
                "The sample, or the subgroup, is too small."
            )
        means = np.bincount(self.bin, own * outcome) / np.where(counted > 0, counted, np.nan)
        edges = edges_of(sizes)  # type: ignore[arg-type]
        wide = np.diff(edges) > 0
        return np.append(0, edges[1:][wide]), means[wide]
