"""From a frame's rows to the cells of a table."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._base import DataWarning, Floats, InputError, Ints, keyword, limits, phrase, show
from ..._survey import (
    Design,
    Levels,
    also_by_code,
    codes_of,
    column,
    complete_rows,
    matched_by_code,
    name_key,
    numeric_column,
    unless_aggregated,
    warn_if_one_column,
    warn_of_missing_codes,
)
from ._axes import Axes
from ._classes import Cutoffs, EstimatedClasses, Incomes, Quantiles
from ._labels import sized


@dataclass(frozen=True, eq=False)
class Microdata:
    """The complete rows behind a table.

    Attributes:
        shape: Groups, origin classes and destination classes.
        design: Weights, clusters and strata.
        known_cell: Each row's flat position in the table. With estimated classes, that of its
            group's first cell, or None if there are no groups.
        classes: The rule, where boundaries are estimated.
        incomes: Origin and destination incomes, where boundaries are estimated.
    """

    shape: tuple[int, int, int]
    design: Design
    known_cell: Ints | None
    classes: EstimatedClasses | None = None
    incomes: tuple[Incomes, ...] = ()

    def cells(self, weights: Floats | None, *, reuse: bool = False) -> Ints:
        """Each row's flat position in the table, with boundaries found under `weights`."""
        if self.classes is None:
            assert self.known_cell is not None
            return self.known_cell
        origin, destination = (
            self.classes._classify(x, weights, reuse=reuse) for x in self.incomes
        )
        cells = origin.astype(np.intp, copy=False)
        cells *= self.shape[2]
        cells += destination
        if self.known_cell is not None:
            cells += self.known_cell
        return cells

    def shares(self, weights: Floats | None, *, reuse: bool = False) -> Floats:
        mass = np.bincount(self.cells(weights, reuse=reuse), weights, math.prod(self.shape))
        if not mass.any():
            raise InputError(
                "A draw held only rows of zero weight.", "Drop such rows, and try again."
            )
        result: Floats = mass.reshape(self.shape) / mass.sum()
        return result

    def tie_notes(self, shares: Floats) -> tuple[str, ...]:
        """A sentence for each period in which ties leave quantile classes unequal."""
        if not isinstance(self.classes, Quantiles):
            return ()
        weights = self.design.weights
        one_row = 1 / self.design.size if weights is None else weights.max() / weights.sum()
        equal = np.arange(1, self.classes.k + 1) / self.classes.k
        cause = "Ties" if one_row * self.classes.k <= 1 else "Ties, or rows larger than a class,"
        margins = {"origin": shares.sum(axis=(0, 2)), "destination": shares.sum(axis=(0, 1))}
        return tuple(
            f"{cause} make the {side} quantile classes unequal: their shares run from "
            f"{margin.min():.4f} to {margin.max():.4f}. The observed shares are held fixed."
            + "".join(f" Class {k + 1} is empty." for k in np.flatnonzero(margin == 0)[:5])
            for side, margin in margins.items()
            if np.abs(margin.cumsum() - equal).max() > one_row * (1 - 1e-6) or not margin.all()
        )


def read_rows(
    frame: pd.DataFrame,
    periods: Mapping[str, Hashable],
    classes: Any,
    labels: tuple[Levels, Levels] | None,
    groups: Mapping[Hashable, Levels | None],
    design: Mapping[str, Hashable | None],
) -> tuple[Axes, Microdata]:
    """Check and classify the rows of `frame`. `periods` names the two income columns."""
    warn_if_one_column(frame, **periods)
    incomes: list[Floats] = []
    codes: list[Ints] = []
    if isinstance(classes, EstimatedClasses):
        incomes = [numeric_column(frame, name, side) for side, name in periods.items()]
        counts = [classes._count] * 2
    elif isinstance(classes, Cutoffs):
        classified = [classes._classify(frame, name, side) for side, name in periods.items()]
        codes, counts = [part[0] for part in classified], [part[1] for part in classified]
    elif classes is None:
        columns = [column(frame, name, side) for side, name in periods.items()]
        scales = [codes_of(frame, series) for series in columns]
        first, second = labels or _categories(columns[0], columns[1], scales)
        labels = (
            also_by_code(first, scales[1] | scales[0]),
            also_by_code(second, scales[0] | scales[1]),
        )
        codes = [side.codes(series, "labels") for side, series in zip(labels, columns, strict=True)]
        counts = [len(side) for side in labels]
    else:
        raise InputError(
            keyword("classes", classes) + " is not a rule.",
            "Pass Quantiles(k), Cutoffs(...), MeanShares(...), MedianShares(...), or None if the "
            "columns are already categories.",
        )
    if classes is not None:
        for side, name in periods.items():
            warn_of_missing_codes(numeric_column(frame, name, side), name)
    origin, destination = (
        sized("labels", labels[i] if labels else None, count) for i, count in enumerate(counts)
    )
    group_columns = {name: column(frame, name, "groups") for name in groups}
    fix = "Cut a continuous column into a few bins first."
    levels = {
        name: groups[name] or _found_in(series, "groups", limits.GROUPS, fix)
        for name, series in group_columns.items()
    }
    codes = [levels[name].codes(series, "groups") for name, series in group_columns.items()] + codes
    missing = [np.isnan(values) for values in incomes] + [part < 0 for part in codes]
    keep, kept_design = complete_rows(frame, missing, **design)
    axes = Axes(origin, destination, levels)
    axes._check_size()

    cell = np.zeros(kept_design.size, dtype=np.intp) if codes else None
    for part, size in zip(codes, (*axes.group_shape, *counts), strict=False):
        assert cell is not None
        cell *= size
        cell += part[keep]
    if classes is None and cell is not None and design["weights"] is not None:
        fix = f"Pass the weights as counts, {phrase('to Table.from_counts')}."
        kept_design = unless_aggregated(kept_design, cell, math.prod(axes.shape), "cell", fix)
    if not incomes:
        return axes, Microdata(axes.shape, kept_design, cell)
    if cell is not None:
        cell *= math.prod(counts)
    kept = tuple(Incomes(values[keep]) for values in incomes)
    return axes, Microdata(axes.shape, kept_design, cell, classes, kept)


def _found_in(series: pd.Series[Any], argument: str, limit: int, fix: str) -> Levels:
    """A column's levels. In a small sample, a continuous column can be under the limit."""
    levels = Levels.found_in(series, argument, limit, fix)
    where = f"{argument}={show(series.name)}"
    fractional = any(isinstance(label, float) for label in levels.labels)
    if fractional and len(levels) > max(20, series.count() / 2):
        raise InputError(
            f"{where} looks continuous: it has {len(levels):,} distinct values in "
            f"{series.count():,} rows.",
            fix,
        )
    _refuse_respellings(levels.labels, f"{where} holds")
    return levels


def _refuse_respellings(labels: Iterable[Hashable], where: str) -> None:
    """Labels such as "Poor" and "poor ", or 1 and "1", would otherwise split a class in silence."""
    seen: dict[str, Hashable] = {}
    for label in sorted(labels, key=repr):
        other = seen.setdefault(name_key(label), label)
        if other != label:
            raise InputError(
                f"{where} both {show(other)} and {show(label)}.",
                "If they are one value, write them alike; if not, list the values, in "
                f"{keyword('labels')} or groups={{name: [...]}}.",
            )


def _categories(
    origin: pd.Series[Any], destination: pd.Series[Any], scales: list[dict[Hashable, Any]]
) -> tuple[Levels, Levels]:
    """Columns with a code or a label in common share a scale, so the diagonal means staying."""
    fix = f"For incomes, pass {phrase('classes=Quantiles(k) or classes=Cutoffs(...)')}."
    first = _found_in(origin, "origin", limits.CLASSES, fix)
    second = _found_in(destination, "destination", limits.CLASSES, fix)
    if matched := matched_by_code((first, second), scales):
        return matched
    _refuse_respellings({*first.labels, *second.labels}, "origin and destination hold")
    if not set(first.labels) & set(second.labels):
        if len(first) == len(second) and first.ordered and second.ordered:
            warnings.warn(
                f"The origin's classes, {show(list(first.labels))}, and the destination's, "
                f"{show(list(second.labels))}, have none in common, so they were matched in order. "
                "If they are on one scale, write them alike.",
                DataWarning,
                stacklevel=4,
            )
        return first, second
    union = {*first.labels, *second.labels}
    whole = [side for side in (first, second) if side.ordered and len(side) == len(union)]
    if len(whole) == 2 and first != second:
        raise InputError(
            f"The origin's categories run {show(list(first.labels))} and the destination's "
            f"{show(list(second.labels))}.",
            f"Pass {keyword('labels')} with the one order to use.",
        )
    shared = whole[0] if whole else Levels.sorted_from(union)
    return shared, shared
