"""The observed transition table."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import Floats, InputError, check, keyword, phrase, show, typed_shares
from ..._survey import (
    Design,
    Replicates,
    Resampler,
    Scheme,
    as_frame,
    check_table,
    count_resampler,
    sample_size,
)
from ...extend import Data, Region, Variables, sums
from ._axes import Axes
from ._classes import Cutoffs, MeanShares, MedianShares, Quantiles
from ._labels import Sides, group_levels, labelled, share_order, sized
from ._microdata import Microdata
from ._nonresponse import nonresponse_note, with_nonresponse
from ._panel import Pairs
from ._tabulation import tabulated

Classes = Quantiles | Cutoffs | MeanShares | MedianShares


@dataclass(frozen=True, eq=False, repr=False)
class Table(Data):
    """Observed shares of each origin and destination class, for the population or by group.

    Build one with `from_frame`, `from_panel`, `from_counts` or `from_matrix`. Where
    nonrespondents are kept, `joint`, `matrix` and the shares are of those who answered twice.

    Attributes:
        fixed_margins: Whether the true class shares equal the observed ones, as with quantiles.
        n: The sample size, if known, with any nonrespondents that are kept.
        classes: The rule that made the classes, if known.
        dropped: Rows left out for missing values.
        notes: What a reader of any result from this table should know.
        missing: `"bound"` if nonrespondents are kept, and otherwise `"drop"`.
    """

    # Shares by group, origin and destination. Any nonrespondents make a last class in each period.
    _sample: Floats
    _axes: Axes
    fixed_margins: bool = False
    n: int | None = None
    classes: Classes | None = None
    dropped: int = 0
    notes: tuple[str, ...] = ()
    _rows: Microdata | None = None
    variables: Variables = Data.variables
    missing: str = "drop"

    def __post_init__(self) -> None:
        if self.fixed_margins and self._has_gaps:
            raise InputError(
                keyword("fixed_margins", True)
                + " needs the share of each class, and nonresponse leaves those unknown.",
                "Leave it out.",
            )

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        origin: Hashable,
        destination: Hashable,
        *,
        classes: Classes | None = None,
        weights: Hashable | None = None,
        groups: Any = (),
        cluster: Hashable | None = None,
        strata: Hashable | None = None,
        labels: Any = None,
        missing: str = "drop",
        replicates: Replicates | None = None,
        subgroup: Any = None,
    ) -> Table:
        """A table from one row per household or person.

        Args:
            frame: A pandas or Polars frame, or a NumPy array.
            origin: The column of first-period incomes or categories.
            destination: The column of second-period incomes or categories.
            classes: How incomes become classes; None if the columns are already categories.
            weights: A column of survey weights.
            groups: Grouping columns, or a mapping of each to its values in order. Class
                boundaries do not depend on them.
            cluster: A column of primary sampling units, used by intervals.
            strata: A column of strata, used by intervals.
            labels: Class labels from lowest to highest, or a pair of such lists.
            missing: `"drop"` leaves out rows that lack an origin or a destination, as if they were
                like the rest. `"bound"` keeps them, and bounds over what they would have reported.
            replicates: Replicate weights, in place of `cluster` and `strata`.
            subgroup: `{column: value}`, or the name of a true/false column. The table is then the
                subgroup's, in the whole population's classes, and its margins are free.

        Examples:
            >>> from sharpbounds import transition as tr
            >>> incomes = {"before": [10, 20, 30, 40, 50, 60], "after": [15, 25, 55, 35, 45, 65]}
            >>> table = tr.Table.from_frame(incomes, "before", "after", classes=tr.Quantiles(2))
            >>> print(table.matrix.round(2))
            [[0.67 0.33]
             [0.33 0.67]]
        """
        given = origin, destination, classes, group_levels(groups), labels, missing, subgroup
        design: dict[str, Any] = {"weights": weights, "cluster": cluster, "strata": strata}
        return cls(**tabulated(as_frame(frame), "rows", *given, **design, replicates=replicates))

    @classmethod
    def from_panel(
        cls,
        frame: Any,
        id: Any,
        time: Hashable,
        value: Hashable,
        *,
        periods: Any = None,
        gap: Any = None,
        classes: Classes | None = None,
        weights: Hashable | None = None,
        groups: Any = (),
        cluster: Hashable | None = None,
        strata: Hashable | None = None,
        labels: Any = None,
        missing: str = "drop",
        replicates: Replicates | None = None,
        subgroup: Any = None,
    ) -> Table:
        """A table from one row per person and period.

        Anyone with a row in either period of a pair counts, and an absent row is a missing value.
        Weights and groups are the first period's. Other arguments are as for `from_frame`.

        Args:
            frame: A pandas or Polars frame, or a NumPy array.
            id: The column, or columns, that identify a person.
            time: The column of periods.
            value: The column of incomes or categories.
            periods: The first and the second period. A panel of two needs neither this nor `gap`.
            gap: Pools every two periods that are this far apart. The first period is then a group
                named `time`, classes are found within each, and `cluster` is `id` unless given.

        Examples:
            >>> from sharpbounds import transition as tr
            >>> long = {"id": [*"aabbcc"], "year": [2016, 2018] * 3, "pay": [8, 9, 7, 30, 40, 45]}
            >>> table = tr.Table.from_panel(long, "id", "year", "pay", classes=tr.Cutoffs(15))
            >>> print(table.matrix)
            [[0.5 0.5]
             [0.  1. ]]
        """
        frame = as_frame(frame)
        pairs = Pairs(frame, id, time, periods, gap)
        given = {"classes": classes, "groups": group_levels(groups), "subgroup": subgroup}
        design: dict[str, Any] = {"weights": weights, "cluster": cluster, "strata": strata}
        wide, options = pairs.widened(value, **given, **design, replicates=replicates)
        table = cls(**tabulated(wide, "pairs", labels=labels, missing=missing, **options))
        names = (
            [f"{value} in {period}" for period in pairs.periods[0]] if gap is None else [value] * 2
        )
        return dataclasses.replace(
            table,
            classes=classes,
            dropped=table.dropped + pairs.unplaced,
            notes=pairs.notes + table.notes,
            variables=Variables.of(names[0], names[1], subgroup),
        )

    @classmethod
    def from_counts(
        cls,
        counts: ArrayLike,
        *,
        fixed_margins: bool = False,
        groups: Any = (),
        labels: Any = None,
        n: int | None = None,
        no_destination: ArrayLike | None = None,
        no_origin: ArrayLike | None = None,
        no_either: ArrayLike = 0,
    ) -> Table:
        """A table from counts, with origins as rows.

        Args:
            counts: An array with one leading axis per group. A DataFrame lends its labels.
            fixed_margins: True if the classes are quantiles.
            groups: Names of the leading axes, whose values are 1, 2, …; or a mapping of each
                name to its values in order.
            labels: Class labels from lowest to highest, or a pair of such lists. A DataFrame
                that has these labels is put in their order.
            n: The sample size, if the counts are weighted or are shares.
            no_destination: Counts, by origin, of those who gave no destination. Bounds then cover
                whatever they would have reported. Groups take the same leading axes.
            no_origin: Counts, by destination, of those who gave no origin.
            no_either: The count of those who gave neither.

        Examples:
            >>> from sharpbounds import transition as tr
            >>> table = tr.Table.from_counts([[70, 30], [20, 180]], labels=["poor", "not poor"])
            >>> print(table.matrix.round(2))
            [[0.7 0.3]
             [0.1 0.9]]
        """
        given, (counts, sides) = counts, labelled(counts, labels)
        values = check.nonnegative("counts", counts)
        check.one_of("fixed_margins", fixed_margins, (True, False))
        axes = _axes_of(values, sides, groups)
        values = values.reshape(axes.shape)
        notes = check_table(
            values.sum(axis=0),
            (axes.origin.labels, axes.destination.labels),
            refuse=isinstance(counts, pd.DataFrame),
        )
        everyone = with_nonresponse(given, counts, axes, no_destination, no_origin, no_either)
        if everyone is not None and (everyone[:, -1].any() or everyone[:, :, -1].any()):
            values = everyone
            notes += (nonresponse_note(values / values.sum(), has_cutoffs=False),)
        return cls(
            values / values.sum(),
            axes,
            bool(fixed_margins),
            n=sample_size(values, n),
            notes=notes,
            variables=Variables.of_table(counts),
            missing="drop" if everyone is None else "bound",
        )

    @classmethod
    def from_matrix(
        cls,
        matrix: ArrayLike,
        origin_shares: ArrayLike,
        *,
        n: int | None = None,
        fixed_margins: bool = False,
        labels: Any = None,
    ) -> Table:
        """A table from printed transition probabilities.

        Rows and shares that miss 1 by rounding are rescaled, and the result says so.

        Args:
            matrix: Probabilities, with origins as rows.
            origin_shares: The share of the population in each origin class.
            n: The sample size, which intervals need.
            fixed_margins: True if the classes are quantiles.
            labels: Class labels from lowest to highest, or a pair of such lists.
        """
        ordered, sides = labelled(matrix, labels)
        rows = check.nonnegative("matrix", ordered, ndim=2)
        shares = check.nonnegative("origin_shares", origin_shares, ndim=1)
        if len(shares) != len(rows):
            raise InputError(
                f"origin_shares has {len(shares)} values for a matrix of {len(rows)} rows.",
                "Pass one share a row.",
            )
        if sides is not None:
            shares = shares[share_order(origin_shares, matrix, ordered, sides[0])]
        misses = [_rounding("origin_shares", shares)] + [
            _rounding(f"Row {i + 1} of matrix", row) for i, row in enumerate(rows) if shares[i]
        ]
        joint = shares[:, None] * rows / np.where(shares > 0, rows.sum(axis=1), 1)[:, None]
        check.one_of("fixed_margins", fixed_margins, (True, False))
        note = f"Printed rows or shares missed 1 by up to {max(misses):.2g}, and were rescaled."
        return cls(
            joint[None] / joint.sum(),
            _axes_of(joint, sides, ()),
            bool(fixed_margins),
            n=None if n is None else sample_size(joint, n),
            notes=(note,) if max(misses) > 1e-9 else (),
            variables=Variables.of_table(matrix),
        )

    @property
    def _has_gaps(self) -> bool:
        return bool(self._sample.shape != self._axes.shape)

    @cached_property
    def _shares(self) -> Floats:
        """Shares of those who answered in both periods."""
        if not self._has_gaps:
            return self._sample
        answered = self._sample[:, :-1, :-1]
        return answered / float(answered.sum() or 1)

    @property
    def nonresponse(self) -> float:
        """The share of the sample that is kept without an origin, a destination or both."""
        return float(1 - self._sample[:, :-1, :-1].sum()) if self._has_gaps else 0.0

    @property
    def axes(self) -> Axes:
        """The labels of the classes and of the groups."""
        return self._axes

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of origin and destination classes."""
        return self._axes.shape[1:]

    @property
    def origin_labels(self) -> tuple[Hashable, ...]:
        return self._axes.origin.labels

    @property
    def destination_labels(self) -> tuple[Hashable, ...]:
        return self._axes.destination.labels

    @property
    def groups(self) -> dict[Hashable, tuple[Hashable, ...]]:
        """The values of each grouping column."""
        return {name: levels.labels for name, levels in self._axes.groups.items()}

    @property
    def joint(self) -> Floats:
        """The population's observed joint distribution, r."""
        result: Floats = self._shares.sum(axis=0)
        return result

    @property
    def group_joint(self) -> Floats:
        """Shares of the population, with one leading axis per grouping column."""
        return self._shares.reshape(*self._axes.group_shape, *self.shape).copy()

    @property
    def origin_shares(self) -> Floats:
        result: Floats = self._shares.sum(axis=(0, 2))
        return result

    @property
    def destination_shares(self) -> Floats:
        result: Floats = self._shares.sum(axis=(0, 1))
        return result

    @property
    def matrix(self) -> Floats:
        """Observed transition probabilities. The row of an empty origin class is NaN."""
        shares = self.origin_shares[:, None]
        return self.joint / np.where(shares > 0, shares, np.nan)

    def to_frame(self) -> pd.DataFrame:
        """The observed transition probabilities, labelled."""
        return pd.DataFrame(
            self.matrix,
            index=self._axes.origin.index("origin"),
            columns=self._axes.destination.index("destination"),
        )

    def summary(self) -> str:
        groups = f" by {', '.join(map(str, self.groups))}" if self.groups else ""
        margins = "fixed" if self.fixed_margins else "free"
        shares = self._sample.reshape(*self._axes.group_shape, *self._sample.shape[1:])
        gaps = ", with nonrespondents last in each period" * self._has_gaps
        return f"{typed_shares(shares, self.n)}{groups}{gaps}, {margins} margins"

    def __repr__(self) -> str:
        facts = [f"{'fixed' if self.fixed_margins else 'free'} margins"]
        facts += [f"n = {self.n:,}"] if self.n else []
        facts += [f"groups {show(list(self.groups))}"] if self.groups else []
        body = self.to_frame().to_string(float_format="{:.3f}".format, max_rows=12, max_cols=12)
        return "\n".join([f"Table ({', '.join(facts)})", body, *self.notes])

    @property
    def statistics(self) -> Floats:
        """Shares by group, origin and destination. Any nonrespondents come last in each period."""
        return self._sample.copy()

    def with_statistics(self, values: Floats) -> Table:
        return dataclasses.replace(self, _sample=values, _rows=None)

    @property
    def sample_sizes(self) -> Floats | None:
        return np.array([float(self.n)]) if self.n and self.n > 1 else None

    @property
    def design(self) -> Design | None:
        return None if self._rows is None else self._rows.design

    def region_statistics(self, draw: Table) -> Floats:
        """Square roots, whose spread stays the same as a share nears zero.

        They are of the shares within each group, those of the population, and the groups' weights.
        """
        weights = draw._sample.sum(axis=(1, 2))
        with np.errstate(invalid="ignore"):
            within = draw._sample / weights[:, None, None]
        within[~self._sample.any(axis=(1, 2))] = 0
        shares = np.append(within, draw._sample.sum(axis=0))
        roots: Floats = np.sqrt(np.append(self._all_summaries @ shares, weights))
        return roots

    def spread_at_the_edge(self) -> Floats:
        sizes = (self.n or 1) * np.append(self._sample.sum(axis=(1, 2)), 1)
        each = np.repeat(np.where(sizes > 0, sizes, np.inf), self._summaries(1).shape[0])
        errors = np.append(each, np.full(len(sizes) - 1, np.inf)) ** -0.5
        centre = self.region_statistics(self)
        return np.where((centre == 0) | (centre > 1 - 1e-12), errors, 0)

    def _limits(self, region: Region) -> list[Floats]:
        """Lower and upper limits on the groups' summaries, the population's and the weights."""
        groups, each = self._axes.shape[0], self._summaries(1).shape[0]
        return np.split(np.maximum(region, 0) ** 2, [groups * each, (groups + 1) * each], axis=1)

    def _summaries(self, count: int) -> Any:
        """A sparse matrix that gives the cells and both margins of each of `count` tables."""
        origins, destinations = self._sample.shape[1:]
        table, origin, destination = np.indices((count, origins, destinations))
        cells, each = origins * destinations, (origins + 1) * (destinations + 1) - 1
        places = origin * destinations + destination, cells + origin, cells + origins + destination
        return sum(sums(table * each + place, count * each) for place in places)

    @cached_property
    def _all_summaries(self) -> Any:
        return self._summaries(self._axes.shape[0] + 1)

    def reweighted(self, weights: Floats) -> Table:
        assert self._rows is not None
        return self.with_statistics(self._rows.shares(weights, reuse=True))

    def resampler(self, scheme: Scheme) -> Resampler[Table]:
        if self._rows is not None:
            return super().resampler(scheme)
        fix = f"Pass {keyword('n')}{phrase(' to Table.from_matrix or Table.from_counts')}."
        note = "Draws are multinomial, so class cutoffs are taken as known."
        return count_resampler(self._sample, self.n, scheme, fix).then(self.with_statistics, note)


def _axes_of(counts: Floats, sides: Sides | None, groups: Any) -> Axes:
    levels = group_levels(groups)
    if counts.ndim != len(levels) + 2:
        raise InputError(
            f"counts has shape {counts.shape}, and {keyword('groups', list(levels))}.",
            "Pass origins by destinations, after one leading axis for each name in groups.",
        )
    origin, destination = sides or (None, None)
    axes = Axes(
        sized("labels", origin, counts.shape[-2]),
        sized("labels", destination, counts.shape[-1]),
        {
            name: sized(f"groups[{name!r}]", listed, size)
            for (name, listed), size in zip(levels.items(), counts.shape, strict=False)
        },
    )
    axes._check_size()
    return axes


def _rounding(what: str, values: Floats) -> float:
    """How far `values` miss a sum of 1, if printing to two decimals can explain it."""
    total = float(values.sum())
    if abs(total - 1) > min(0.005 * len(values), 0.1) + 1e-9:
        fix = "Divide percentages by 100." if 90 < total < 110 else "Origins are rows; check each."
        if (np.diff(values) >= 0).all() and abs(values[-1] - 1) < 0.01:
            fix = "If they are cumulative, pass their differences."
        raise InputError(f"{what}, {show(values)}, sums to {total:g}, not 1.", fix)
    return abs(total - 1)
