"""From a frame's rows to the cells of a table."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base import Floats, InputError, Ints, keyword, limits, phrase, show, warn
from ..._survey import (
    Design,
    Levels,
    also_by_code,
    codes_of,
    column,
    combined_codes,
    complete_rows,
    matched_by_code,
    members,
    name_key,
    names,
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
    """The rows behind a table.

    Attributes:
        shape: Groups, origin classes and destination classes. If nonrespondents are kept, each
            period has one more class, for those who did not answer.
        design: Weights, clusters and strata.
        known_cell: Each row's flat position in the table. With estimated classes, that of its
            group's first cell, or None if there are no groups.
        classes: The rule, where boundaries are estimated.
        incomes: Origin and destination incomes, where boundaries are estimated.
        members: The rows that the table describes, if the others only set the boundaries.
    """

    shape: tuple[int, int, int]
    design: Design
    known_cell: Ints | None
    classes: EstimatedClasses | None = None
    incomes: tuple[Incomes, ...] = ()
    members: NDArray[np.bool_] | None = None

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
        cells = self.cells(weights, reuse=reuse)
        if self.members is not None:
            weights = np.where(self.members, 1.0 if weights is None else weights, 0.0)
        mass = np.bincount(cells, weights, math.prod(self.shape))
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
        ranks = np.append(self.classes.ranks, 1)
        sizes = np.diff(ranks, prepend=0)
        cause = "Ties" if one_row <= sizes.min() else "Ties, or rows larger than a class,"
        fault = "unequal" if isinstance(self.classes.k, int) else "miss their ranks"
        is_fixed = self.members is None and self.shape[1] == len(ranks)
        if self.members is not None:
            shares = replace(self, members=None).shares(weights)
        totals = shares.sum(axis=(0, 2))[: len(ranks)], shares.sum(axis=(0, 1))[: len(ranks)]
        margins = {
            "origin": totals[0] / totals[0].sum(),
            "destination": totals[1] / totals[1].sum(),
        }
        # Each set of boundaries can be out by a row.
        room = one_row * len(self.incomes[0].parts or [0]) / min(side.sum() for side in totals)
        return tuple(
            f"{cause} make the {side} quantile classes {fault}: their shares run from "
            f"{margin.min():.4f} to {margin.max():.4f}."
            + " The observed shares are held fixed." * is_fixed
            + "".join(f" Class {k + 1} is empty." for k in np.flatnonzero(margin == 0)[:5])
            for side, margin in margins.items()
            if np.abs(margin.cumsum() - ranks).max() > room * (1 - 1e-6) or not margin.all()
        )


def read_rows(
    frame: pd.DataFrame,
    periods: Mapping[str, Hashable],
    classes: Any,
    labels: tuple[Levels, Levels] | None,
    groups: Mapping[Hashable, Levels | None],
    design: Mapping[str, Any],
    missing: str,
    subgroup: Any,
) -> tuple[Axes, Microdata, int]:
    """Check and classify the rows of `frame`. `periods` names the two income columns.

    The last result counts the rows that lack an income.
    """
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
    unanswered = [np.isnan(values) for values in incomes] + [part < 0 for part in codes]
    lacking = unanswered[0] | unanswered[1]
    known = [levels[name].codes(series, "groups") for name, series in group_columns.items()]
    within = _sets(frame, classes.within) if incomes else None
    absent = [part < 0 for part in (*known, within) if part is not None]
    keep, kept_design = complete_rows(frame, absent + [lacking] * (missing == "drop"), **design)
    axes = Axes(origin, destination, levels)
    axes._check_size()
    chosen = None if subgroup is None else members(frame, subgroup)[keep]
    has_gaps = missing == "bound" and bool(lacking[keep].any())
    if has_gaps or chosen is not None:
        _need_respondents(~lacking[keep] & (True if chosen is None else chosen), kept_design)
    if has_gaps:
        codes = [np.where(part < 0, size, part) for part, size in zip(codes, counts, strict=False)]
        counts = [count + 1 for count in counts]
    shape = axes.shape[0], counts[0], counts[1]

    cell = np.zeros(kept_design.size, dtype=np.intp) if known or codes else None
    for part, size in zip(known + codes, (*axes.group_shape, *counts), strict=False):
        assert cell is not None
        cell *= size
        cell += part[keep]
    if classes is None and cell is not None and design["weights"] is not None:
        fix = f"Pass the weights as counts, {phrase('to Table.from_counts')}."
        kept_design = unless_aggregated(kept_design, cell, math.prod(shape), "cell", fix)
    if not incomes:
        return axes, Microdata(shape, kept_design, cell, members=chosen), int(lacking.sum())
    if cell is not None:
        cell *= math.prod(counts)
    within = None if within is None else within[keep]
    kept = tuple(Incomes(values[keep], within) for values in incomes)
    if within is not None:
        _need_rows(kept, classes)
    return axes, Microdata(shape, kept_design, cell, classes, kept, chosen), int(lacking.sum())


def _sets(frame: pd.DataFrame, within: Any) -> Ints | None:
    columns = [column(frame, name, "within") for name in names("within", within)]
    return combined_codes(columns) if columns else None


def _need_rows(incomes: Iterable[Incomes], classes: EstimatedClasses) -> None:
    """A few people would fill the same few classes in both periods, and so seem immobile."""
    fewest = min(len(rows) for period in incomes for rows, _ in period.parts or ())
    if fewest < classes._count:
        raise InputError(
            keyword("within", classes.within)
            + f" has a value with only {fewest} rows to set the boundaries of {classes._count} "
            "classes.",
            "Use a coarser column, or leave such rows out.",
        )


def _need_respondents(answered: NDArray[np.bool_], design: Design) -> None:
    if not (answered if design.weights is None else design.weights[answered]).any():
        raise InputError(
            "No one whom the table describes answered in both periods.",
            "Check the columns for missing values.",
        )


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
            warn(
                f"The origin's classes, {show(list(first.labels))}, and the destination's, "
                f"{show(list(second.labels))}, have none in common, so they were matched in order. "
                "If they are on one scale, write them alike."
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
