"""Transition tables, as the core sees them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from .._base import InputError, keyword, show
from ..extend import Family, Form, Problem, Region, Solution
from ._closed_forms import closed_form
from ._error_restrictions import OneWayError
from ._form import form_of
from ._mobility_restrictions import LevelSet
from ._model import Model
from ._selection import MaxSelection
from ._targets import Matrix, TableTarget
from .data import Table
from .published import published


class Transitions(Family):
    name = "transition"
    population, witness_name = "true table", "theta"

    def default_target(self) -> Matrix:
        return Matrix()

    def check(self, problem: Problem) -> None:
        for item in problem.restrictions:
            windowed = isinstance(item, LevelSet) and item.window is not None
            if windowed and problem.options.method != "published":
                raise InputError(
                    f"{item!r} belongs to {keyword('method', 'published')}. Imposed jointly, "
                    "overlapping windows chain into one block: leave window out, or pass blocks."
                )

    def model(self, problem: Problem, region: Region | None = None) -> Model:
        return Model(problem, region)

    def closed_form(self, problem: Problem) -> Solution | None:
        return closed_form(problem)

    def published(self, problem: Problem) -> Solution:
        return published(problem)

    def form(self, problem: Problem) -> Form:
        return form_of(problem.data)

    def doubts(self, problem: Problem) -> tuple[str, ...]:
        table: Table = problem.data
        given = None
        if isinstance(problem.target, TableTarget):
            problem.target._check_defined(table)
            given = problem.target.given
        shares = table._sample[list(table.axes.selection(given))].sum(axis=(0, 2))
        if not shares.any():
            return (f"No one is in the group {_named(given or {})}.",)
        where = f" in the group {_named(given)}" if given else ""
        unreached = tuple(
            f"Destination class {show(table.destination_labels[k])} is empty."
            for k in np.flatnonzero(table._sample.sum(axis=(0, 1))[: table.shape[1]] == 0)
        )
        return unreached + tuple(
            f"Origin class {show(table.origin_labels[k])} is empty{where}, so the data say "
            "nothing of its transition probabilities."
            for k in np.flatnonzero(shares[: table.shape[0]] == 0)
        )

    def remarks(self, problem: Problem) -> tuple[str, ...]:
        table: Table = problem.data
        notes = _empty_groups(table) if table.groups else []
        if table.fixed_margins and any(isinstance(r, OneWayError) for r in problem.restrictions):
            notes.append(
                "With fixed margins errors must cancel, so one-way errors mean none at all."
            )
        if any(isinstance(r, MaxSelection) for r in problem.restrictions) and _lack_peers(table):
            notes.append(
                "Some nonrespondents are in a class or group in which no one answered twice, so "
                "nothing limits what they would have reported."
            )
        return tuple(notes)

    def axes(self, data: Table) -> tuple[pd.Index, pd.Index]:
        origins, destinations = Matrix().entry_labels(data)
        return origins, destinations


def _empty_groups(table: Table) -> list[str]:
    shares = table._sample.sum(axis=2)[:, : table.shape[0]]
    if shares.all():
        return []
    keys, filled = table.axes.group_keys(), table._sample.sum(axis=(1, 2)) > 0
    groups = [_named(keys[g]) for g in np.flatnonzero(~filled)]
    rows = [
        f"class {show(table.origin_labels[k])} in {_named(keys[g])}"
        for g, k in np.argwhere((shares == 0) & filled[:, None])
    ]
    return [
        f"{what} ({len(found)}): {'; '.join(found[:8])}{'; …' * (len(found) > 8)}."
        for what, found in (("Empty groups", groups), ("Empty origin classes within groups", rows))
        if found
    ]


def _lack_peers(table: Table) -> bool:
    """Whether some nonrespondents have no respondent to be compared with."""
    sample, answered = table._sample, table._shares
    pairs = (sample[:, :-1, -1], 2), (sample[:, -1, :-1], 1), (sample[:, -1, -1], (1, 2))
    return table._has_gaps and any(gaps[~answered.any(axis=over)].any() for gaps, over in pairs)


def _named(key: Mapping[Hashable, object]) -> str:
    return ", ".join(f"{name}={show(value)}" for name, value in key.items())


Table.family = Transitions()
