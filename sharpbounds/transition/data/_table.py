"""The observed transition table."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import DataWarning, Floats, InputError, check, keyword, phrase, show, typed_shares
from ..._survey import (
    Design,
    Resampler,
    Scheme,
    as_frame,
    check_table,
    count_resampler,
    dropped_note,
    sample_size,
)
from ...extend import Data, Region, Variables, sums
from ._axes import Axes
from ._classes import Cutoffs, MeanShares, MedianShares, Quantiles
from ._labels import Sides, class_labels, group_levels, labelled, share_order, sized
from ._microdata import Microdata, read_rows

Classes = Quantiles | Cutoffs | MeanShares | MedianShares


@dataclass(frozen=True, eq=False, repr=False)
class Table(Data):
    """Observed shares of each origin and destination class, for the population or by group.

    Build one with `from_frame`, `from_counts` or `from_matrix`.

    Attributes:
        fixed_margins: Whether the true class shares equal the observed ones, as with quantiles.
        n: The sample size, if known.
        classes: The rule that made the classes, if known.
        dropped: Rows left out for missing values.
        notes: What a reader of any result from this table should know.
    """

    _shares: Floats
    _axes: Axes
    fixed_margins: bool = False
    n: int | None = None
    classes: Classes | None = None
    dropped: int = 0
    notes: tuple[str, ...] = ()
    _rows: Microdata | None = None
    variables: Variables = Data.variables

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
    ) -> Table:
        """A table from one row per household or person.

        Args:
            frame: A pandas or Polars frame, or a NumPy array.
            origin: The column of first-period incomes or categories.
            destination: The column of second-period incomes or categories.
            classes: How incomes become classes; None if the columns are already categories.
            weights: A column of survey weights.
            groups: Grouping columns, or a mapping of each to its values in order. Class
                boundaries are always the whole population's.
            cluster: A column of primary sampling units, used by intervals.
            strata: A column of strata, used by intervals.
            labels: Class labels from lowest to highest, or a pair of such lists.
        """
        frame = as_frame(frame)
        axes, rows = read_rows(
            frame,
            {"origin": origin, "destination": destination},
            classes,
            class_labels(labels),
            group_levels(groups),
            {"weights": weights, "cluster": cluster, "strata": strata},
        )
        shares, n = rows.shares(rows.design.weights), rows.design.size
        ties = rows.tie_notes(shares)
        for note in ties:
            warnings.warn(note, DataWarning, stacklevel=2)
        notes = dropped_note(len(frame) - n, n) + ties
        if classes is None and weights is not None:
            notes += check_table(shares.sum(axis=0), (axes.origin.labels, axes.destination.labels))
        fixed = isinstance(classes, Quantiles)
        names = Variables.of(origin, destination)
        return cls(shares, axes, fixed, n, classes, len(frame) - n, notes, rows, names)

    @classmethod
    def from_counts(
        cls,
        counts: ArrayLike,
        *,
        fixed_margins: bool = False,
        groups: Any = (),
        labels: Any = None,
        n: int | None = None,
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
        """
        counts, sides = labelled(counts, labels)
        values = check.nonnegative("counts", counts)
        table = cls._of(values, sides, groups, fixed_margins, n)
        notes = check_table(
            values.reshape(table.axes.shape).sum(axis=0),
            (table.origin_labels, table.destination_labels),
            refuse=isinstance(counts, pd.DataFrame),
        )
        return dataclasses.replace(table, notes=notes, variables=Variables.of_table(counts))

    @classmethod
    def _of(
        cls, values: Floats, sides: Sides | None, groups: Any, fixed_margins: bool, n: int | None
    ) -> Table:
        check.one_of("fixed_margins", fixed_margins, (True, False))
        levels = group_levels(groups)
        if values.ndim != len(levels) + 2:
            raise InputError(
                f"counts has shape {values.shape}, and {keyword('groups', list(levels))}.",
                "Pass origins by destinations, after one leading axis for each name in groups.",
            )
        given = sides or (None, None)
        axes = Axes(
            sized("labels", given[0], values.shape[-2]),
            sized("labels", given[1], values.shape[-1]),
            {
                name: sized(f"groups[{name!r}]", listed, size)
                for (name, listed), size in zip(levels.items(), values.shape, strict=False)
            },
        )
        axes._check_size()
        size = sample_size(values) if n is None else check.whole_number("n", n, minimum=1)
        return cls((values / values.sum()).reshape(axes.shape), axes, bool(fixed_margins), size)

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
        table = cls._of(joint, sides, (), fixed_margins, n)
        note = f"Printed rows or shares missed 1 by up to {max(misses):.2g}, and were rescaled."
        return dataclasses.replace(
            table,
            n=None if n is None else table.n,
            notes=(note,) if max(misses) > 1e-9 else (),
            variables=Variables.of_table(matrix),
        )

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
        return f"{typed_shares(self.group_joint, self.n)}{groups}, {margins} margins"

    def __repr__(self) -> str:
        facts = [f"{'fixed' if self.fixed_margins else 'free'} margins"]
        facts += [f"n = {self.n:,}"] if self.n else []
        facts += [f"groups {show(list(self.groups))}"] if self.groups else []
        body = self.to_frame().to_string(float_format="{:.3f}".format, max_rows=12, max_cols=12)
        return "\n".join([f"Table ({', '.join(facts)})", body, *self.notes])

    @property
    def statistics(self) -> Floats:
        """Shares of the population, by group, origin and destination."""
        return self._shares.copy()

    def with_statistics(self, values: Floats) -> Table:
        return dataclasses.replace(self, _shares=values, _rows=None)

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
        weights = draw._shares.sum(axis=(1, 2))
        with np.errstate(invalid="ignore"):
            within = draw._shares / weights[:, None, None]
        within[~self._shares.any(axis=(1, 2))] = 0
        shares = np.append(within, draw.joint)
        roots: Floats = np.sqrt(np.append(self._all_summaries @ shares, weights))
        return roots

    def spread_at_the_edge(self) -> Floats:
        sizes = (self.n or 1) * np.append(self._shares.sum(axis=(1, 2)), 1)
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
        origins, destinations = self.shape
        table, origin, destination = np.indices((count, origins, destinations))
        cells, each = origins * destinations, (origins + 1) * (destinations + 1) - 1
        places = origin * destinations + destination, cells + origin, cells + origins + destination
        return sum(sums(table * each + place, count * each) for place in places)

    @cached_property
    def _all_summaries(self) -> Any:
        return self._summaries(self._axes.shape[0] + 1)

    def resampler(self, scheme: Scheme) -> Resampler[Table]:
        def rebuilt(shares: Floats) -> Table:
            return Table(shares, self._axes, self.fixed_margins, self.n)

        rows = self._rows
        if rows is not None:
            weights = rows.design.resampler(scheme)
            return weights.then(lambda drawn: rebuilt(rows.shares(drawn, reuse=True)))
        fix = f"Pass {keyword('n')}{phrase(' to Table.from_matrix or Table.from_counts')}."
        note = "Draws are multinomial, so class cutoffs are taken as known."
        return count_resampler(self._shares, self.n, scheme, fix).then(rebuilt, note)


def _rounding(what: str, values: Floats) -> float:
    """How far `values` miss a sum of 1, if printing to two decimals can explain it."""
    total = float(values.sum())
    if abs(total - 1) > min(0.005 * len(values), 0.1) + 1e-9:
        fix = "Divide percentages by 100." if 90 < total < 110 else "Origins are rows; check each."
        if (np.diff(values) >= 0).all() and abs(values[-1] - 1) < 0.01:
            fix = "If they are cumulative, pass their differences."
        raise InputError(f"{what}, {show(values)}, sums to {total:g}, not 1.", fix)
    return abs(total - 1)
