"""A table as a program.

The variables are the mass that each cell loses and gains through misreporting, within each group:
2K² of them. The full θ, and products for transition probabilities, are added only if asked for.
Nonrespondents bring 3K² more, which spread them over the reported cells.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._base import Floats, Ints, SolverError, limits
from ..extend import Affine, Formulation, Program, Region, differences, sums
from ._unknown_weights import UnknownWeights, columns_read, only_products
from ._witness import theta_frame
from .data import Table

# Positions on the flat axis of groups.
Selection: TypeAlias = tuple[int, ...]
# Dividing by a smaller share would magnify the solver's tolerance into the printed digits.
_SMALLEST_SHARE = 1e-8


def has_known_shares(table: Table, split: bool, region: Region | None, groups: Selection) -> bool:
    """Whether the true origin shares of these groups together are the observed ones."""
    if not table.fixed_margins or region is not None:
        return False
    return split or not np.delete(table._shares, groups, axis=0).any()


class Builder:
    """`cells` holds each quantity for every group, as shares of that group."""

    def __init__(self, table: Table, split: bool, region: Region | None) -> None:
        self.table, self.split, self.region = table, split, region
        self.groups, self.origins, self.destinations = table.axes.shape
        self.area = self.origins * self.destinations
        self.size = size = self.groups * self.area
        check_variables(2 * size)
        self.group, self.origin, self.destination = np.indices(table.axes.shape)
        self.everyone = tuple(range(self.groups))
        self.matrices: dict[Selection, Affine] = {}
        self.weights = table._sample.sum(axis=(1, 2))
        self.within = table._sample / np.where(self.weights > 0, self.weights, 1)[:, None, None]
        _check_shares(self.weights, "A group")

        every = np.arange(size)
        missed, false = (Affine.of_columns(every + at, 2 * size) for at in (0, size))
        net = Affine.linear(differences(every, every + size, 2 * size))
        is_known = region is None and not table._has_gaps
        upper = np.append(np.full(size, np.inf), self.within if is_known else np.ones(size))
        self.program = Program.box(np.zeros(2 * size), upper)
        # The group whose shares each column holds, or -1.
        self.owners = np.tile(self.group.ravel(), 2)
        self.unknown_weights: UnknownWeights | None = None
        observed = self.sample = (
            Affine.constant(self.within, 2 * size) if region is None else self._free_data(region)
        )
        if table._has_gaps:
            observed = self._completed()
        if is_known:
            joint = Affine(net.matrix, self.within.ravel())
        else:
            self.program = self.program.with_rows(observed - false, 0, np.inf)
            joint = observed - (false - missed)
        self.cells = {"missed": missed, "false": false, "net": net}
        self.cells |= {"observed": observed, "joint": joint}

    def formulation(
        self, keys: Sequence[Any], never_positive: Mapping[Hashable, Any], notes: tuple[str, ...]
    ) -> Formulation:
        if squares := [key for key in keys if key[0] in ("theta", "flows")]:
            self.add_flows([(key[1], never_positive.get(key, False)) for key in squares])
        if any(key[0] == "matrix" and len(key[1]) > 1 for key in keys):
            self.add_group_matrix()
        if any(key[0] == "selection" for key in keys):
            self.add_selection()
        self.conserve()
        definitions: dict[Hashable, Affine] = {key: self.member(*key[:2]) for key in keys}
        return Formulation(
            self.program,
            definitions,
            partial(theta_frame, self.table, self.cells["observed"], self.cells.get("flows")),
            notes=notes,
            frees_data=self.region is not None,
            tighten=self.tightened,
        )

    def member(self, name: str, selections: tuple[Selection, ...]) -> Affine:
        """A member of each population in turn."""
        if name == "matrix" and len(selections) > 1:
            rows = np.arange(self.size).reshape(self.groups, -1)[np.ravel(selections)]
            return self.cells["matrix"][rows.ravel()]
        if name == "matrix":
            return self._matrix(selections[0])
        if name == "theta":
            unmoved = self.member("false", selections) - self.member("observed", selections)
            at = np.arange(len(unmoved))
            diagonal = sums(at * self.area + at % self.area, len(at) * self.area)
            return self.member("flows", selections) - unmoved.combined(diagonal)
        if name != "shares":
            return self._pooled(self.cells[name], selections)
        known = self._known_shares(selections)
        if known is not None:
            return Affine.constant(known, 1)
        if "shares" not in self.cells:
            self.cells["shares"] = self._row_totals(self.cells["joint"])
        return self._pooled(self.cells["shares"], selections)

    def add_flows(self, forbidden: Sequence[tuple[tuple[Selection, ...], Any]]) -> None:
        """θ off its diagonal, by group, true cell and observed cell.

        A flow gets no column if it is `forbidden` in a population of its group alone.
        """
        check_variables(self.size * self.area)
        is_open = np.tile(~np.eye(self.area, dtype=bool).ravel(), (self.groups, 1))
        for selections, entries in forbidden:
            if np.any(entries) and all(len(selection) == 1 for selection in selections):
                is_open[np.ravel(selections)] &= ~entries.reshape(len(selections), -1)
        places = np.flatnonzero(is_open)
        group, true, seen = np.unravel_index(places, (self.groups, self.area, self.area))
        flows = self._new(np.full(len(places), np.inf), group)
        self.cells["flows"] = flows.combined(sums(places, is_open.size))
        for name, into in (("missed", true), ("false", seen)):
            totals = flows.combined(sums(group * self.area + into, self.size))
            self._require(totals - self.cells[name])

    def add_group_matrix(self) -> None:
        known = self._known_shares(tuple((group,) for group in self.everyone))
        self.cells["matrix"] = self._rates(self.cells["joint"], known, self.group)
        if (products := self.program.products) is not None:
            # On the products' own columns, the search can see that a target averages the rates.
            self.cells["joint"] = Affine.of_columns(products.result, self.program.columns)
            self.cells["shares"] = Affine.of_columns(
                np.unique(products.share), self.program.columns
            )

    def add_selection(self) -> None:
        """Nonrespondents' shares of the cells open to them, less those of like respondents."""
        if not self.table._has_gaps:
            self.cells["selection"] = Affine.constant(np.zeros(3 * self.size), 1)
            return
        peers, kinds = self.sample[self.complete], self.kinds
        if self.region is not None:
            owners = np.repeat(np.arange(self.groups), 3 * self.area)
            own, like = (self._quotients(part, kinds, owners) for part in (self.placed, peers))
            self.cells["selection"] = own - like
            return
        totals = np.bincount(kinds, peers.offset)[kinds]
        like = Affine.constant(peers.offset / np.where(totals > 0, totals, 1), 1)
        # With no respondent like them, there is nothing to compare with.
        self.cells["selection"] = (self.placed - like).scaled(np.where(totals > 0, 1.0, 0.0))

    def conserve(self) -> None:
        """Misreporting moves mass within a group and, with fixed margins, keeps the margins."""
        net, by_origin = self.cells["net"], self.split or self.groups == 1
        if not (self.table.fixed_margins and by_origin):
            self._require(net.combined(sums(self.group, self.groups)))
        if self.table.fixed_margins:
            pooled = self._pooled(net, (self.everyone,))
            self._require(pooled.combined(sums(self.destination[0], self.destinations)))
            self._require(self._row_totals(net if by_origin else pooled))

    def tightened(self, program: Program, outputs: Sequence[Affine]) -> Program:
        """A population's rate that nothing reads can be its cell's share, so needs no product."""
        if self.unknown_weights is not None:
            program = self.unknown_weights.tightened(program, outputs)
        if program.products is None or not self.matrices:
            return program
        pooled = np.concatenate([rates.matrix.indices for rates in self.matrices.values()])
        # Each rate is in the row that makes its kind sum to 1.
        is_idle = np.bincount(columns_read(program, outputs), minlength=program.columns) == 1
        idle = pooled[is_idle[pooled]]
        return only_products(program, ~np.isin(program.products.rate, idle))

    def _free_data(self, region: Region) -> Affine:
        """The sample's shares become variables too, and so do the groups' weights."""
        filled, (cells, margins, weights) = 1.0 * (self.weights > 0), self.table._limits(region)
        group = np.repeat(np.arange(self.groups), self.within[0].size)
        sample = self._new(filled[group], group)
        self.program = self.program.with_rows(self._summaries(sample), *cells)
        totals = sample.combined(sums(group, self.groups))
        self.program = self.program.with_rows(totals, filled, filled)
        self.unknown_weights = UnknownWeights(self.weights, *weights)
        self._pooled_limits = margins if self.groups > 1 else None
        return sample

    def _completed(self) -> Affine:
        """The respondents, and the rest spread in any way that agrees with what is known of them.

        Those with no destination, no origin and neither each have a table of their own, `placed`.
        It holds shares of those who are known alike or, if their number is unknown, of the group.
        """
        places = np.arange(self.within.size).reshape(self.within.shape)
        known = np.broadcast_arrays(places[:, :-1, -1:], places[:, -1:, :-1], places[:, -1:, -1:])
        gaps, self.kinds = np.unique(np.stack(known, axis=1).ravel(), return_inverse=True)
        respondents = places[:, :-1, :-1]
        self.complete = np.stack([respondents] * 3, axis=1).ravel()
        if self.region is None:
            self.placed = self._simplex(self.kinds)
            masses = self.placed.scaled(self.sample.offset[gaps][self.kinds])
        else:
            owners = np.repeat(np.arange(self.groups), 3 * self.area)
            self.placed = masses = self._new(np.ones(len(owners)), owners)
            self._require(masses.combined(sums(self.kinds, len(gaps))) - self.sample[gaps])
        cell = np.stack([np.arange(self.size).reshape(self.groups, -1)] * 3, axis=1)
        return self.sample[respondents.ravel()] - masses.combined(sums(cell, self.size, -1.0))

    def _summaries(self, sample: Affine) -> Affine:
        return sample.combined(self.table._summaries(len(sample) // self.within[0].size))

    def _pooled(self, values: Affine, selections: tuple[Selection, ...]) -> Affine:
        """Each population's average of its groups' `values`."""
        places = np.arange(len(values)).reshape(self.groups, -1)
        if all(len(selection) == 1 for selection in selections):
            is_all = len(selections) == self.groups
            return values if is_all else values[places[np.ravel(selections)].ravel()]
        (selection,) = selections
        weights = np.zeros(self.groups)
        weights[list(selection)] = self.weights[list(selection)]
        if self.unknown_weights is not None and weights.any():
            self.program, values = self.unknown_weights.weighted(
                self.program, values, selection, self.owners
            )
            if selection == self.everyone and (limits := self._pooled_limits) is not None:
                self._pooled_limits = None
                pooled = self._summaries(self._pooled(self.sample, selections))
                self.program = self.program.with_rows(pooled, *limits)
        return values.combined(
            sums(places[0], places.shape[1], weights[:, None] / (weights.sum() or 1))
        )

    def _known_shares(self, selections: tuple[Selection, ...]) -> Floats | None:
        is_known = all(has_known_shares(self.table, self.split, self.region, s) for s in selections)
        if len(selections) > 1 and not is_known:
            return None
        totals = self.table._shares.sum(axis=2)
        shares = np.array([totals[list(selection)].sum(axis=0) for selection in selections])
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        _check_shares(shares)
        return shares.ravel() if is_known else None

    def _matrix(self, selection: Selection) -> Affine:
        if len(selection) == 1 and "matrix" in self.cells:
            return self._pooled(self.cells["matrix"], (selection,))
        if selection not in self.matrices:
            joint, pool = self.cells["joint"], selection
            if self.unknown_weights is not None and len(selection) > 1:
                # Rates do not depend on scale, so the twins of everyone will do.
                is_chosen = np.isin(self.group.ravel(), selection)
                joint, pool = joint.scaled(is_chosen.astype(float)), self.everyone
            joint = self._pooled(joint, (pool,))
            self.matrices[selection] = self._rates(joint, self._known_shares((selection,)))
        return self.matrices[selection]

    def _row_totals(self, values: Affine) -> Affine:
        count = len(values) // self.destinations
        return values.combined(sums(np.repeat(np.arange(count), self.destinations), count))

    def _rates(self, joint: Affine, known: Floats | None, owners: Any = -1) -> Affine:
        """Each row of `joint` over its total. An empty row's rates are free, and sum to 1."""
        row = np.arange(len(joint)) // self.destinations
        if known is None:
            return self._quotients(joint, row, owners)
        empty = np.flatnonzero(known[row] == 0)
        rates = joint.scaled(1 / np.where(known > 0, known, np.inf)[row])
        if not len(empty):
            return rates
        free = self._simplex(row[: len(empty)])
        return rates - free.combined(sums(empty, len(joint), -1.0))

    def _quotients(self, masses: Affine, kinds: Ints, owners: Any) -> Affine:
        """Each of `masses` over the total of its kind, by way of products."""
        rates, start = self._simplex(kinds), self.program.columns
        firsts = np.unique(kinds, return_index=True)[1]
        results = self._new(np.ones(len(kinds)), owners)
        totals = self._new(np.ones(len(firsts)), np.resize(owners, len(kinds))[firsts])
        self._require(results - masses)
        self._require(totals - results.combined(sums(kinds, len(firsts))))
        at = start + np.arange(len(kinds))
        self.program = self.program.with_products(at, start + len(kinds) + kinds, at - len(kinds))
        return rates

    def _simplex(self, kinds: Ints) -> Affine:
        """Rates that sum to 1 within each kind."""
        rates = self._new(np.ones(len(kinds)))
        self.program = self.program.with_rows(rates.combined(sums(kinds, kinds.max() + 1)), 1, 1)
        return rates

    def _new(self, upper: Floats, owners: Any = -1) -> Affine:
        start = self.program.columns
        self.program = self.program.with_columns(np.zeros(len(upper)), upper)
        unowned = np.full(start - len(self.owners), -1)
        self.owners = np.concatenate([self.owners, unowned, np.resize(owners, len(upper))])
        return Affine.of_columns(start + np.arange(len(upper)), self.program.columns)

    def _require(self, zero: Affine) -> None:
        self.program = self.program.with_rows(zero, 0, 0)


def check_variables(count: int) -> None:
    limits.at_most(
        limits.VARIABLES,
        count,
        "The program would have {} variables",
        "Use fewer classes or groups.",
    )


def _check_shares(shares: Floats, what: str = "An origin class") -> None:
    if ((shares > 0) & (shares < _SMALLEST_SHARE)).any():
        raise SolverError(
            f"{what} holds a share of {shares[shares > 0].min():.2g}, too small for the "
            "solver to divide by. Merge it with its neighbour."
        )
