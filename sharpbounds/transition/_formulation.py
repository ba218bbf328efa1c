"""A table as a program.

The variables are the mass that each cell loses and gains through misreporting, within each group:
2K² of them. The full θ, and products for transition probabilities, are added only if asked for.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sharpbounds_solvers import Affine, Program, differences, sums

from .._base import Floats, SolverError, limits
from ..extend import Formulation, Region
from ._witness import theta_frame
from .data import Table

# Dividing by a smaller share would magnify the solver's tolerance into the printed digits.
_SMALLEST_SHARE = 1e-8


def formulate(
    table: Table, keys: Sequence[Any], *, independent: bool, region: Region | None
) -> Formulation:
    builder = _Builder(table, independent, region)
    if any(key[0] in ("theta", "group flows") for key in keys):
        builder.add_flows()
    if ("group matrix",) in keys:
        builder.add_group_matrix()
    ports: dict[Hashable, Affine] = {key: builder.port(key) for key in keys}
    return Formulation(builder.program, ports, partial(theta_frame, table, builder.has_flows))


class _Builder:
    def __init__(self, table: Table, independent: bool, region: Region | None) -> None:
        self.table, self.independent, self.region = table, independent, region
        self.groups, self.origins, self.destinations = table._axes.shape
        self.cells = self.origins * self.destinations
        self.size = size = self.groups * self.cells
        check_variables(2 * size)
        self.group, self.origin, self.destination = np.indices(table._axes.shape)
        self.cell = self.origin * self.destinations + self.destination
        self.has_flows = False
        self.group_matrix: Affine | None = None
        self.group_shares: Affine | None = None
        self.matrices: dict[tuple[int, ...], Affine] = {}

        mass = table._shares.sum(axis=(1, 2))
        self.within = table._shares / np.where(mass > 0, mass, 1)[:, None, None]
        self.weights = mass
        _check_shares(mass, "A group")
        every = np.arange(size)
        self.missed, self.false = (Affine.of_columns(every + at, 2 * size) for at in (0, size))
        self.net = Affine.linear(differences(every, every + size, 2 * size))
        if region is None:
            upper = np.append(np.full(size, np.inf), self.within)
            self.program = Program.box(np.zeros(2 * size), upper)
            self.observed = Affine.constant(self.within, 2 * size)
            self.joint = Affine(self.net.matrix, self.within.ravel())
        else:
            self._free_the_data(region)
        self._conserve()

    def port(self, key: tuple[Any, ...]) -> Affine:
        name = key[0]
        if name in ("missed", "false"):
            errors = self.missed if name == "missed" else self.false
            return errors if self.independent else self._pooled(errors, self._everyone)
        if name == "scope mass":
            into, weights = (
                (self.group, 1.0) if self.independent else (0, self._weight(self._everyone))
            )
            count = self.groups if self.independent else 1
            totals = sums(into + 0 * self.group, count, weights)
            return self.observed.combined(totals)[np.repeat(np.arange(count), key[1])]
        if name.startswith("group"):
            if name == "group flows":
                return self.flows
            assert name != "group matrix" or self.group_matrix is not None
            found = {"group joint": self.joint, "group observed": self.observed}
            return found.get(name, self.group_matrix)  # type: ignore[return-value]
        return self._part(name, key[1])

    def add_flows(self) -> None:
        """θ off its diagonal, by group, true cell and observed cell."""
        cells = self.cells
        check_variables(self.size * cells)
        group, true, seen = np.indices((self.groups, cells, cells))
        self.flows = self._new(0, np.where(true == seen, 0, np.inf).ravel())
        for total, into in ((self.missed, true), (self.false, seen)):
            self._require(self.flows.combined(sums(group * cells + into, self.size)) - total)
        self.has_flows = True

    def add_group_matrix(self) -> None:
        known = self._shares_known((0,)) if self.groups == 1 else self._each_group_known
        shares = self.within.sum(axis=2).ravel() if known else None
        self.group_matrix = self._rates(self.joint, shares)
        if (products := self.program.products) is not None:
            # On the products' own columns, the search can see that a target averages the rates.
            self.joint = Affine.of_columns(products.result, self.program.columns)
            self.group_shares = Affine.of_columns(np.unique(products.share), self.program.columns)

    @property
    def _everyone(self) -> tuple[int, ...]:
        return tuple(range(self.groups))

    @property
    def _each_group_known(self) -> bool:
        return self.table.fixed_margins and self.region is None and self.independent

    def _shares_known(self, selection: tuple[int, ...]) -> bool:
        is_everyone = set(selection) >= set(np.flatnonzero(self.weights).tolist())
        return self._each_group_known or (
            self.table.fixed_margins and self.region is None and is_everyone
        )

    def _free_the_data(self, region: Region) -> None:
        """The observed shares become variables too, in units of each group's sample share."""
        self.program = Program.box(np.zeros(2 * self.size), np.full(2 * self.size, np.inf))
        self.observed = self._new(0, np.full(self.size, np.inf))
        self.joint = self.observed - (self.false - self.missed)
        self.program = self.program.with_rows(self.observed - self.false, 0, np.inf)
        shares = self.observed.scaled(np.repeat(self.weights, self.cells))
        low, high = np.maximum(region[0], 0) ** 2, region[1] ** 2
        self.program = self.program.with_rows(shares.combined(self.table._totals), low, high)
        self._require(shares.combined(sums(0 * self.group, 1)) - Affine.constant(1, 1))
        # An empty group has no weight, and nothing above limits it.
        upper = self.program.upper.copy()
        upper[2 * self.size :][np.repeat(self.weights == 0, self.cells)] = 0
        self.program = self.program.replace(upper=upper)

    def _conserve(self) -> None:
        """Misreporting moves mass within a group and, with fixed margins, keeps the margins."""
        if not self.table.fixed_margins:
            blocks = [sums(self.group, self.groups)]
        else:
            weight = self.weights[self.group]
            blocks = [sums(self.destination, self.destinations, weight)]
            if self.independent or self.groups == 1:
                blocks += [
                    sums(self.group * self.origins + self.origin, self.groups * self.origins)
                ]
            else:
                blocks += [sums(self.origin, self.origins, weight), sums(self.group, self.groups)]
        for block in blocks:
            self._require(self.net.combined(block))

    def _part(self, name: str, selection: tuple[int, ...]) -> Affine:
        if name in ("joint", "observed"):
            return self._pooled(self.joint if name == "joint" else self.observed, selection)
        if name == "theta":
            return self._theta(selection)
        if name == "mass":
            everything = sums(0 * self.group, 1, self._weight(selection))
            return self.observed.combined(everything)
        known = self._known_shares(selection)
        if name == "matrix":
            if selection not in self.matrices:
                self.matrices[selection] = self._matrix(selection, known)
            return self.matrices[selection]
        # "shares" has one value an origin class, and "row totals" one a cell.
        repeats = self.destinations if name == "row totals" else 1
        if known is not None:
            return Affine.constant(np.repeat(known, repeats), 1)
        weight = self._weight(selection)
        if self.group_shares is None:
            shares = self.joint.combined(sums(self.origin, self.origins, weight))
        else:
            by_row = sums(self.origin[:, :, 0], self.origins, weight[:, :, 0])
            shares = self.group_shares.combined(by_row)
        return shares[np.repeat(np.arange(self.origins), repeats)]

    def _known_shares(self, selection: tuple[int, ...]) -> Floats | None:
        shares: Floats = (self.within * self._weight(selection)).sum(axis=(0, 2))
        _check_shares(shares)
        return shares if self._shares_known(selection) else None

    def _matrix(self, selection: tuple[int, ...], known: Floats | None) -> Affine:
        if len(selection) == 1 and self.group_matrix is not None:
            return self.group_matrix[selection[0] * self.cells + np.arange(self.cells)]
        return self._rates(self._pooled(self.joint, selection), known)

    def _theta(self, selection: tuple[int, ...]) -> Affine:
        cells, weight = self.cells, self._weight(selection).ravel()[:: self.cells]
        moved = self.flows.combined(sums(np.arange(cells**2), cells**2, weight[:, None]))
        unmoved = self._pooled(self.false - self.observed, selection)
        return moved - unmoved.combined(sums(np.arange(cells) * (cells + 1), cells**2))

    def _weight(self, selection: tuple[int, ...]) -> Floats:
        """Each cell's group's share of the selected groups."""
        weights = np.zeros(self.groups)
        weights[list(selection)] = self.weights[list(selection)]
        result: Floats = (weights / (weights.sum() or 1))[self.group]
        return result

    def _pooled(self, values: Affine, selection: tuple[int, ...]) -> Affine:
        if self.groups == 1 and selection:
            return values
        return values.combined(sums(self.cell, self.cells, self._weight(selection)))

    def _rates(self, joint: Affine, known: Floats | None) -> Affine:
        """Each row of `joint` over its total. An empty row's rates are free, and sum to 1."""
        row = np.arange(len(joint)) // self.destinations
        if known is None:
            rates = self._simplex(len(joint))
            start = self.program.columns
            ceiling = 1.0 if self.region is None else 1 / self.weights[self.weights > 0].min()
            results = self._new(0, np.full(len(joint), ceiling))
            shares = self._new(0, np.full(row[-1] + 1, ceiling))
            self._require(results - joint)
            self._require(shares - results.combined(sums(row, len(shares))))
            at = start + np.arange(len(joint))
            self.program = self.program.with_products(at, start + len(joint) + row, at - len(joint))
            return rates
        _check_shares(known)
        empty = np.flatnonzero(known[row] == 0)
        rates = joint.scaled(1 / np.where(known > 0, known, np.inf)[row])
        if not len(empty):
            return rates
        return rates - self._simplex(len(empty)).combined(sums(empty, len(joint), -1.0))

    def _simplex(self, count: int) -> Affine:
        rates = self._new(0, np.ones(count))
        totals = rates.combined(
            sums(np.arange(count) // self.destinations, count // self.destinations)
        )
        self.program = self.program.with_rows(totals, 1, 1)
        return rates

    def _new(self, lower: float, upper: Floats) -> Affine:
        start = self.program.columns
        self.program = self.program.with_columns(np.full(len(upper), lower), upper)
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
