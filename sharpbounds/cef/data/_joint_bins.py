"""A table of parents' bins by children's bins."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import Floats, InputError, Ints, check, keyword, limits, phrase, typed_shares
from ..._survey import (
    Design,
    Replicates,
    Resampler,
    Scheme,
    as_frame,
    check_table,
    complete_rows,
    count_resampler,
    dropped_note,
    sample_size,
    unless_aggregated,
    warn_if_one_column,
)
from ...extend import Data, Variables
from ._bins import Bins
from ._distribution import RANKS
from ._ranks import edges_of, need_use_for, ordered_codes


@dataclass(frozen=True, eq=False, repr=False, init=False)
class JointBins(Data):
    """Counts of parents (rows) by children (columns), each from the lowest bin to the highest.

    Both ranks run over 0–100, and the table's margins give their edges.

    Args:
        counts: Counts, weighted totals or shares.
        n: The sample size, if the counts are weighted or are shares.

    Attributes:
        joint: The table as shares, without its empty rows and columns.
        dropped: Rows of a frame left out for missing values.
        notes: What a reader of any result from this table should know.
    """

    joint: Floats
    n: int | None
    dropped: int = 0
    notes: tuple[str, ...] = ()
    design: Design | None = None
    # The counts under other weights, if they are from a frame.
    _counts: Callable[[Floats], Floats] | None = None
    x_distribution = RANKS

    def __init__(self, counts: ArrayLike, *, n: int | None = None) -> None:
        values = check.nonnegative("counts", counts, ndim=2)
        labels = [list(axis) for axis in counts.axes] if isinstance(counts, pd.DataFrame) else None
        self._fill(values, n)
        notes = self.notes + check_table(values, labels, refuse=True)
        vars(self).update(notes=notes, variables=Variables.of_table(counts, ranks="xy"))

    def _fill(self, values: Floats, n: int | None = None) -> JointBins:
        limits.at_most(
            limits.JOINT_BINS, max(values.shape), "counts has {} bins a side", "Merge some."
        )
        rows, columns = values.any(axis=1), values.any(axis=0)
        joint = values[rows][:, columns] / values.sum()
        joint.setflags(write=False)
        if (least := min(joint.sum(axis=0).min(), joint.sum(axis=1).min())) < 1e-12:
            raise InputError(
                f"counts has a row or column with {least:.2g} of the total, which is too little "
                "to take up any ranks.",
                "Set it to zero, or merge it with a neighbour.",
            )
        notes = tuple(
            f"{side} bins {(np.flatnonzero(~filled) + 1).tolist()} are empty, and take up no ranks."
            for side, filled in (("Parent", rows), ("Child", columns))
            if not filled.all()
        )
        vars(self).update(joint=joint, n=sample_size(values, n), notes=notes)
        return self

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        parent: Hashable,
        child: Hashable,
        *,
        weights: Hashable | None = None,
        cluster: Hashable | None = None,
        strata: Hashable | None = None,
        replicates: Replicates | None = None,
        order: Any = None,
    ) -> JointBins:
        """A table from one row per parent and child.

        Args:
            frame: A pandas or Polars frame, or a NumPy array.
            parent: A column of ordered categories.
            child: Another.
            weights: A column of survey weights.
            cluster: A column of primary sampling units, used by intervals.
            strata: A column of strata, used by intervals.
            replicates: Replicate weights, in place of `cluster` and `strata`.
            order: The categories from lowest to highest. Plain text needs this.
        """
        frame = as_frame(frame)
        rows, parents = ordered_codes(frame, parent, "parent", order, limits.JOINT_BINS)
        columns, children = ordered_codes(frame, child, "child", order, limits.JOINT_BINS)
        need_use_for(order, parents, children)
        warn_if_one_column(frame, parent=parent, child=child)
        keep, design = complete_rows(
            frame,
            [rows < 0, columns < 0],
            weights=weights,
            cluster=cluster,
            strata=strata,
            replicates=replicates,
        )
        cells = rows[keep] * len(children) + columns[keep]
        count = partial(_tabulated, cells, (len(parents), len(children)))
        counts = count(design.weights)
        table = cls.__new__(cls)._fill(counts, design.size)
        dropped = len(frame) - design.size
        notes = dropped_note(dropped, design.size) + table.notes
        if weights is not None:
            notes += check_table(counts, (parents.labels, children.labels))
            fix = f"Pass the weights as counts, {phrase('to JointBins')}."
            design = unless_aggregated(design, cells, counts.size, "cell", fix)
        vars(table).update(dropped=dropped, notes=notes, design=design, _counts=count)
        vars(table)["variables"] = Variables.of(parent, child, ranks="xy")
        return table

    @property
    def parent_edges(self) -> Floats:
        return edges_of(self.joint.sum(axis=1))

    @property
    def child_edges(self) -> Floats:
        return edges_of(self.joint.sum(axis=0))

    def bins(self, within: str = "independent") -> Bins:
        """Children's mean ranks by parent bin, under one of the paper's two scenarios.

        Args:
            within: How children are ordered inside their own bin. `"independent"` ignores the
                parent (high mobility); `"sorted"` puts those of higher parents above (low).
        """
        check.one_of("within", within, ("independent", "sorted"))
        joint, edges = self.joint, self.child_edges
        if within == "sorted":
            ranks = edges[:-1] + 100 * (joint.cumsum(axis=0) - joint / 2)
        else:
            ranks = (edges[:-1] + edges[1:]) / 2
        means = (joint * ranks).sum(axis=1) / joint.sum(axis=1)
        notes = (*self.notes, f"Within their bins, children's ranks are taken as {within}.")
        return Bins._unchecked(
            self.parent_edges,
            means,
            n=self.n,
            dropped=self.dropped,
            notes=notes,
            variables=self.variables,
            _source=partial(_scenario, self, within),
            _draws=partial(_scenario_draws, self, within),
            design=self.design,
        )

    def to_frame(self) -> pd.DataFrame:
        """The shares, labelled by each bin's range of ranks."""
        rows, columns = (
            pd.IntervalIndex.from_breaks(edges, name=name)
            for name, edges in (("parent", self.parent_edges), ("child", self.child_edges))
        )
        return pd.DataFrame(self.joint.copy(), index=rows, columns=columns)

    def summary(self) -> str:
        return f"joint {typed_shares(self.joint, self.n)}"

    def __repr__(self) -> str:
        rows, columns = self.joint.shape
        size = f"{rows} by {columns}" + (f", n = {self.n:,}" if self.n else "")
        body = np.array2string(self.joint, precision=3, suppress_small=True, threshold=150)
        return "\n".join([f"JointBins ({size})", body, *self.notes])

    def _cdf(self) -> Floats:
        """Each parent bin's share of children below each inner child edge."""
        result: Floats = self.joint.cumsum(axis=1)[:, :-1] / self.joint.sum(axis=1, keepdims=True)
        return np.minimum(result, 1)

    @property
    def statistics(self) -> Floats:
        """The shares, whose margins give the edges."""
        return self.joint

    def statistics_of(self, draw: JointBins) -> Floats:
        return draw.joint if draw.joint.shape == self.joint.shape else self._at_own_edges(draw)

    def with_statistics(self, values: Floats) -> JointBins:
        moved = JointBins.__new__(JointBins)
        kept = {name: getattr(self, name) for name in ("n", "dropped", "notes", "variables")}
        vars(moved).update(kept, joint=values / values.sum())
        return moved

    @property
    def sample_sizes(self) -> Floats | None:
        return np.array([float(self.n)]) if self.n and self.n > 1 else None

    def _at_own_edges(self, draw: JointBins) -> Floats:
        """The draw's shares, spread evenly within its cells and read at these edges."""
        rows, columns = (
            np.diff(np.clip(drawn, own[:-1, None], own[1:, None])) / np.diff(drawn)
            for own, drawn in (
                (self.parent_edges, draw.parent_edges),
                (self.child_edges, draw.child_edges),
            )
        )
        result: Floats = rows @ draw.joint @ columns.T
        return result

    def region_statistics(self, draw: JointBins) -> Floats:
        """`_cdf` of the draw at these edges, on the arcsine scale, which steadies its spread."""
        joint = self._at_own_edges(draw)
        cdf = joint.cumsum(axis=1)[:, :-1] / joint.sum(axis=1, keepdims=True)
        result: Floats = np.arcsin(np.sqrt(np.clip(cdf, 0, 1))).ravel()
        return result

    def spread_at_the_edge(self) -> Floats:
        cdf, sizes = self._cdf(), (self.n or 1) * self.joint.sum(axis=1, keepdims=True)
        return np.where((cdf < 1e-12) | (cdf > 1 - 1e-12), sizes**-0.5, 0).ravel()

    def reweighted(self, weights: Floats) -> JointBins:
        assert self._counts is not None
        # Replicate weights can be negative.
        return _drawn(np.maximum(self._counts(weights), 0))

    def resampler(self, scheme: Scheme) -> Resampler[JointBins]:
        if self.design is not None:
            return super().resampler(scheme)
        fix = f"Pass {keyword('n')}{phrase(' to JointBins')}."
        return count_resampler(self.joint, self.n, scheme, fix).then(_drawn)


def _drawn(counts: Floats) -> JointBins:
    """A draw's table. A row that sums the others is then chance, and gets no warning."""
    return JointBins.__new__(JointBins)._fill(counts)


def _tabulated(cells: Ints, shape: tuple[int, int], weights: Floats | None) -> Any:
    return np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape)


def _scenario(table: JointBins, within: str, weights: Floats) -> Bins:
    return table.reweighted(weights).bins(within)


def _scenario_draws(table: JointBins, within: str, scheme: Scheme) -> Resampler[Bins]:
    return table.resampler(scheme).then(lambda draw: draw.bins(within))


def need_joint(item: object, data: Any) -> None:
    if not isinstance(data, JointBins):
        raise InputError(
            f"{item!r} needs the children's bins too. {phrase('Build a JointBins, not Bins')}."
        )


def rank_interval(argument: str, value: Any) -> tuple[float, float]:
    ends = check.array(argument, value)
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1] <= 100:
        raise InputError(
            keyword(argument, value) + " is not a range of ranks.",
            "Pass (low, high) with 0 ≤ low < high ≤ 100.",
        )
    return float(ends[0]), float(ends[1])
