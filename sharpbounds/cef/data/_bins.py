"""The observed mean of an outcome in each bin of x."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import Floats, InputError, check, keyword, limits, phrase, show, typed
from ..._survey import (
    Design,
    Replicates,
    Resampler,
    Scheme,
    as_frame,
    check_shares,
    complete_rows,
    dropped_note,
    members,
    numeric_column,
    unless_aggregated,
    warn_of_missing_codes,
)
from ...extend import Data, Variables
from ._distribution import RANKS, Distribution
from ._ranks import BinnedRows, Ranking, edges_of, ordered_codes, sortable
from ._rates import counts_in, events_of, rates_by_bin

_SPREAD_EVENLY = "The subgroup is weighted as the whole population is, over its ranks."


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Bins(Data):
    """Bin edges on x, and the mean outcome in each bin.

    Args:
        edges: One more than there are bins, in increasing order.
        means: The mean outcome in each bin.
        distribution: That of x: None for uniform, a continuous SciPy distribution (an outer edge
            may then be infinite), or `"unknown"` for the bounds of Manski and Tamer (2002).
        se: The standard error of each mean, which intervals need.

    Attributes:
        n: The sample size, if the bins came from a frame.
        dropped: Rows left out for missing values.
        notes: What a reader of any result from these bins should know.
    """

    edges: Floats
    means: Floats
    distribution: Any = None
    se: Floats | None = None
    n: int | None = None
    dropped: int = 0
    notes: tuple[str, ...] = ()
    x_distribution: Distribution = RANKS
    design: Design | None = None
    # Where edges are estimated: the bins under other weights and, if they are from counts, draws.
    _source: Callable[[Floats], Bins] | None = None
    _draws: Callable[[Scheme], Resampler[Bins]] | None = None
    # Data that were moved keep the sample's units, so that their programs differ only by the move.
    _fixed_units: tuple[float, float] | None = None

    def __init__(
        self,
        edges: ArrayLike,
        means: ArrayLike,
        *,
        distribution: Any = None,
        se: ArrayLike | None = None,
    ) -> None:
        cuts = check.increasing("edges", edges, finite=False)
        values = check.array("means", means, ndim=1)
        if len(cuts) != len(values) + 1 or not len(values):
            raise InputError(
                f"There are {len(cuts)} edges and {len(values)} means.",
                "Pass one more edge than means: both outer edges count.",
            )
        limits.at_most(limits.BINS, len(values), "There are {} bins", "Merge some.")
        if isinstance(distribution, str):
            check.one_of("distribution", distribution, ("uniform", "unknown"))
            distribution = None if distribution == "uniform" else distribution
        is_unknown = isinstance(distribution, str)
        of_x = _stand_in(cuts) if is_unknown else Distribution.checked(cuts, distribution)
        outside = 0.0 if is_unknown else of_x.mass_outside()
        cut = f"The distribution was cut to the outer edges, which leaves out {outside:.2g} of it."
        notes = (cut,) if outside > 1e-9 else ()
        vars(self).update(edges=cuts, means=values, se=_errors(se, len(values)), notes=notes)
        vars(self).update(distribution=distribution, x_distribution=of_x)

    @classmethod
    def from_shares(
        cls, shares: ArrayLike, means: ArrayLike, *, se: ArrayLike | None = None
    ) -> Bins:
        """Bins of rank on 0–100, from each bin's share or count, lowest first."""
        sizes = check.nonnegative("shares", shares, ndim=1)
        if not sizes.all() or np.shape(sizes) != np.shape(check.array("means", means, ndim=1)):
            raise InputError(
                keyword("shares", sizes)
                + f" must hold one positive share for each of the {np.size(means)} means.",
                "Leave out an empty bin.",
            )
        bins, total = cls(edges_of(sizes), means, se=se), float(sizes.sum())
        notes = check_shares(sizes, bins.means, keyword("shares", sizes))
        if min(abs(total - 1), abs(total / 100 - 1)) > 1e-9:
            notes += (f"The shares sum to {total:g}, and were rescaled.",)
        vars(bins).update(notes=notes, variables=Variables(x="rank"))
        return bins

    @classmethod
    def from_midpoints(
        cls, ranks: ArrayLike, means: ArrayLike, *, se: ArrayLike | None = None
    ) -> Bins:
        """Bins of rank on 0–100, from the rank at the middle of each."""
        edges = [0.0]
        for middle in check.increasing("ranks", ranks):
            edges.append(2 * middle - edges[-1])
        top = edges.pop()
        # Each midpoint printed to one decimal can move the top edge by 0.1.
        if abs(top - 100) > 0.1 * len(edges) + 0.5 or (np.diff([*edges, 100]) <= 0).any():
            fix = (
                "Multiply them by 100."
                if abs(top - 1) < 0.1
                else f"{phrase('Use from_shares')} instead."
            )
            raise InputError(
                keyword("ranks", np.asarray(ranks))
                + " are not the midpoints of bins that fill 0–100: they imply edges "
                f"{show(np.round([*edges, top], 2))}.",
                fix,
            )
        bins = cls([*edges, 100], means, se=se)
        vars(bins)["variables"] = Variables(x="rank")
        if abs(top - 100) > 1e-9:
            vars(bins)["notes"] = (f"The midpoints imply a top edge of {top:.8g}; 100 was used.",)
        return bins

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        x: Hashable,
        y: Hashable,
        *,
        weights: Hashable | None = None,
        cluster: Hashable | None = None,
        strata: Hashable | None = None,
        replicates: Replicates | None = None,
        order: Any = None,
        rank_outcome: bool = False,
        tie_break: Hashable | None = None,
        subgroup: Any = None,
    ) -> Bins:
        """Bins of rank on 0–100, one for each value of `x`.

        Args:
            frame: A pandas or Polars frame, or a NumPy array.
            x: A column of ordered categories, such as the parent's education.
            y: The outcome.
            weights: A column of survey weights.
            cluster: A column of primary sampling units, used by intervals.
            strata: A column of strata, used by intervals.
            replicates: Replicate weights, in place of `cluster` and `strata`.
            order: The values of `x` from lowest to highest. Plain text needs this.
            rank_outcome: Replace the outcome by its midpoint rank on 0–100.
            tie_break: A column, such as wages, that orders equal outcomes. It implies
                `rank_outcome`. A row that lacks it keeps its level's midpoint.
            subgroup: `{column: value}`, or the name of a true/false column. Means are then the
                subgroup's, on the whole population's ranks.

        Examples:
            >>> from sharpbounds import cef
            >>> sons = {"father_ed": [0, 0, 0, 12], "son_rank": [20, 40, 60, 80]}
            >>> bins = cef.Bins.from_frame(sons, "father_ed", "son_rank")
            >>> bins.edges.tolist(), bins.means.tolist()
            ([0.0, 75.0, 100.0], [40.0, 80.0])
        """
        frame = as_frame(frame)
        check.one_of("rank_outcome", rank_outcome, (True, False))
        codes, _ = ordered_codes(frame, x, "x", order, limits.BINS)
        ranked = rank_outcome or tie_break is not None
        values = sortable(frame, y, "y", order) if ranked else numeric_column(frame, y, "y")
        warn_of_missing_codes(values, y)
        keep, design = complete_rows(
            frame,
            [codes < 0, np.isnan(values)],
            weights=weights,
            cluster=cluster,
            strata=strata,
            replicates=replicates,
        )
        ties = None if tie_break is None else sortable(frame, tie_break, "tie_break", order)[keep]
        rows = BinnedRows(
            codes[keep],
            Ranking(values[keep], ties) if ranked else values[keep],
            None if subgroup is None else members(frame, subgroup)[keep],
        )
        edges, means = rows.summary(design.weights)
        dropped = len(frame) - design.size
        notes = dropped_note(dropped, design.size)
        if design.weights is not None and design.size == len(means):
            sizes = design.weights[np.argsort(rows.bin)]
            notes += check_shares(sizes, means, f"The values of {keyword('weights', weights)}")
        fix = (
            f"{phrase('Use Bins.from_shares with')} {keyword('se')} for the error of each mean "
            f"or, for rates of events, {phrase('Bins.from_rates')}."
        )
        counted = rows.bin if rows.member is None else rows.bin[rows.member]
        design = unless_aggregated(design, counted, len(means), "bin", fix)
        if ties is not None and (untied := int(np.isnan(ties).sum())):
            notes += (
                f"{untied:,} rows have no {show(tie_break)}, and keep their level's midpoint.",
            )
        if subgroup is not None:
            notes += (_SPREAD_EVENLY,)
        if empty := int(np.isnan(means).sum()):
            notes += (f"{empty} of the {len(means)} bins hold no one from the subgroup.",)
        return cls._unchecked(
            edges,
            means,
            n=design.size,
            dropped=dropped,
            notes=notes,
            variables=Variables.of(x, y, subgroup, ranks="xy" if ranked else "x"),
            _source=partial(_reweighted, rows),
            design=design,
        )

    @classmethod
    def from_rates(
        cls,
        frame: Any,
        x: Hashable,
        *,
        population: Hashable,
        events: Hashable | None = None,
        rate: Hashable | None = None,
        per: float | None = None,
        order: Any = None,
        subgroup: Any = None,
    ) -> Bins:
        """Bins of rank on 0–100 from rows of counts, such as deaths, with Poisson standard errors.

        Args:
            frame: One row or more for each value of `x`. Rows with the same value are added up.
            x: A column of ordered categories, such as education.
            population: The column of people at risk, which gives the ranks and is taken as known.
            events: The column that counts events.
            rate: In place of `events`, a column of events for each `per` people.
            per: The number of people that a rate is for. With `events` the default is 100,000.
            order: The values of `x` from lowest to highest. Plain text needs this.
            subgroup: As for `from_frame`: its rates, on the whole population's ranks.
        """
        frame = as_frame(frame)
        people = counts_in(frame, population, "population")
        counts, unit = events_of(frame, people, events, rate, per)
        edges, rates, errors, dropped, notes = rates_by_bin(
            frame, x, people, counts, order, subgroup
        )
        if subgroup is not None:
            notes += (_SPREAD_EVENLY,)
        outcome = f"{rate if events is None else events} per {unit:,.10g}"
        variables = Variables.of(x, outcome, subgroup, ranks="x")
        return cls._unchecked(
            edges, unit * rates, se=unit * errors, dropped=dropped, notes=notes, variables=variables
        )

    @property
    def shares(self) -> Floats:
        """The probability of each bin; equal if the distribution is unknown."""
        if self._is_unknown:
            return np.full(len(self.means), 1 / len(self.means))
        return self.x_distribution.masses(self.edges)

    def to_frame(self) -> pd.DataFrame:
        """One row a bin: `left`, `right`, `share` and `mean`."""
        edges = {"left": self.edges[:-1], "right": self.edges[1:]}
        shares = np.nan if self._is_unknown else self.shares
        return pd.DataFrame({**edges, "share": shares, "mean": self.means})

    def summary(self) -> str:
        return (
            f"edges {typed(self.edges)}, means {typed(self.means)}{_described(self.distribution)}"
        )

    def __repr__(self) -> str:
        body = self.to_frame().to_string(index=False, float_format="{:.5g}".format, max_rows=20)
        return "\n".join(["Bins" + (f" (n = {self.n:,})" if self.n else ""), body, *self.notes])

    @classmethod
    def _unchecked(cls, edges: Floats, means: Floats, **fields: Any) -> Bins:
        """Bins that need no checking. By default they are of rank on 0–100."""
        edges.setflags(write=False)
        means.setflags(write=False)
        bins = cls.__new__(cls)
        vars(bins).update(fields, edges=edges, means=means)
        return bins

    def _moved(self, edges: Floats, means: Floats, **fields: Any) -> Bins:
        """Other bins, under the same distribution of x."""
        of_x = {"distribution": self.distribution, "x_distribution": self.x_distribution}
        return Bins._unchecked(edges, means, **of_x, **fields)

    @property
    def _is_unknown(self) -> bool:
        return isinstance(self.distribution, str)

    def _units(self) -> tuple[float, float]:
        """A centre and a scale that make the program the same in any units of the outcome."""
        if self._fixed_units is not None:
            return self._fixed_units
        seen = self.means[~np.isnan(self.means)]
        low, high = float(seen.min()), float(seen.max())
        size = max(abs(low), abs(high))
        return (low + high) / 2, high - low if high - low > 1e-9 * size else size or 1.0

    @property
    def statistics(self) -> Floats:
        """The means of the bins that hold someone, then the inner edges if they are estimated."""
        return self.statistics_of(self)

    def statistics_of(self, draw: Bins) -> Floats:
        if len(draw.means) != len(self.means):
            return np.append(self.region_statistics(draw), self.edges[1:-1])
        means = draw.means[~np.isnan(self.means)]
        return means if self._source is None else np.append(means, draw.edges[1:-1])

    def with_statistics(self, values: Floats) -> Bins:
        seen, means, edges = ~np.isnan(self.means), self.means.copy(), self.edges
        means[seen] = values[: seen.sum()]
        if self._source is not None and not np.array_equal(values[seen.sum() :], edges[1:-1]):
            edges = np.concatenate([edges[:1], values[seen.sum() :], edges[-1:]])
            if (widths := np.diff(edges)).min() <= 0:  # A normal draw can cross two close edges.
                edges = edges_of(np.abs(widths))
        kept = {"se": self.se, "n": self.n, "_source": self._source}
        return self._moved(edges, means, _fixed_units=self._units(), **kept)

    def covariance(self) -> Floats:
        if self.se is None:
            return super().covariance()
        return np.diag(self.se[~np.isnan(self.means)] ** 2)

    def region_statistics(self, draw: Bins) -> Floats:
        """The draw's means over these bins, so that the error in the edges counts too."""
        seen = ~np.isnan(self.means)
        if draw.edges is self.edges:
            return draw.means[seen]
        overlap = np.diff(np.clip(draw.edges, self.edges[:-1, None], self.edges[1:, None]))[seen]
        overlap *= ~np.isnan(draw.means)
        with np.errstate(invalid="ignore"):
            result: Floats = overlap @ np.nan_to_num(draw.means) / overlap.sum(axis=1)
        return result

    def reweighted(self, weights: Floats) -> Bins:
        assert self._source is not None
        return self._source(weights)

    def resampler(self, scheme: Scheme) -> Resampler[Bins]:
        if self.design is not None:
            return super().resampler(scheme)
        if self._draws is not None:
            return self._draws(scheme)
        errors = self.se
        if errors is None:
            raise InputError(
                "An interval needs the sample size or standard errors, and these bins have "
                "neither.",
                f"Pass {keyword('se')} with the standard error of each mean, or "
                f"{phrase('use Bins.from_frame')}.",
            )

        def draw(rng: np.random.Generator) -> Bins:
            return self._moved(self.edges, self.means + errors * rng.standard_normal(len(errors)))

        note = "Means are drawn as independent normals; edges are taken as known."
        return Resampler(draw, notes=(note,))


def _reweighted(rows: BinnedRows, weights: Floats) -> Bins:
    return Bins._unchecked(*rows.summary(weights))


def _errors(se: ArrayLike | None, count: int) -> Floats | None:
    if se is None:
        return None
    errors = check.array("se", se)
    if errors.shape not in ((), (count,)) or (errors < 0).any():
        raise InputError(
            keyword("se", errors)
            + f" must hold one value of zero or more for each of {count} means."
        )
    return np.broadcast_to(errors, count)


def _stand_in(edges: Floats) -> Distribution:
    """With an unknown distribution this only places the grid, so any with this support serves."""
    finite, inner = edges[np.isfinite(edges)], edges[1:-1]
    if len(inner):
        # An outer edge such as 9999999999 stands for infinity.
        finite = finite[np.abs(finite - inner[0]) <= 1e4 * (np.ptp(inner) + abs(inner[0]) or 1e6)]
    if len(finite) == len(edges):
        return Distribution(float(edges[0]), float(edges[-1]))
    from scipy import stats

    centre, spread = (
        (finite.mean(), np.ptp(finite) or abs(finite[0]) / 4 or 1.0) if len(finite) else (0.0, 1.0)
    )
    return Distribution(float(edges[0]), float(edges[-1]), stats.logistic(centre, spread))


def _described(distribution: Any) -> str:
    if distribution is None or isinstance(distribution, str):
        return f", x {distribution or 'uniform'}"
    if not hasattr(distribution, "dist"):
        return f", x from {distribution}"
    arguments = [*map(typed, distribution.args)]
    arguments += [f"{name}={typed(value)}" for name, value in distribution.kwds.items()]
    return f", x from {distribution.dist.name}({', '.join(arguments)})"
