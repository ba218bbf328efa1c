"""From one row a person and period to one row a transition."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._base import InputError, Ints, Note, check, keyword, limits, show
from ..._survey import Levels, Replicates, column, combined_codes, name_key, names, numeric_column
from ._classes import Cutoffs, EstimatedClasses


class Pairs:
    """Everyone with a row in either period of a pair, once for each such pair.

    Attributes:
        rows: The position of each one's first and second row, or -1.
        person: A code for each one's `id`.
        start: The position of each one's first period among `periods`.
        periods: The first and second period of each pair of periods.
        unplaced: How many rows have no `id` or no time.
        notes: What became of the rows that were not matched.
    """

    def __init__(self, frame: pd.DataFrame, id: Any, time: Any, periods: Any, gap: Any) -> None:
        # The time column becomes a group if pairs of periods are pooled.
        self._frame, self._pooled = frame, None if gap is None else time
        ids = [column(frame, name, "id") for name in names("id", id)]
        if not ids:
            raise InputError(keyword("id", id) + " names no column.", "Name the person's number.")
        times = column(frame, time, "time")
        levels = Levels.found_in(times, "time", limits.GROUPS, "Name a column of years or waves.")
        when = levels.codes(times, "time")
        who = combined_codes(ids)
        placed = np.flatnonzero((who >= 0) & (when >= 0))
        repeats = placed[pd.Index(who[placed] * len(levels) + when[placed]).duplicated()]
        if len(repeats):
            person = ", ".join(show(part.iloc[repeats[0]]) for part in ids)
            raise InputError(
                f"{len(repeats):,} rows repeat a person and period, such as {person} in "
                f"{show(levels.labels[when[repeats[0]]])}.",
                f"Keep one row for each, or name more columns in {keyword('id')}.",
            )
        present = np.unique(when[placed]).tolist()
        chosen = _chosen(
            Levels(tuple(levels.labels[t] for t in present), levels.ordered), periods, gap
        )
        blocks = []
        for start, pair in enumerate(chosen):
            rows = np.full((2, who.max() + 1), -1)
            for side, period in zip(rows, pair, strict=True):
                at = placed[when[placed] == present[period]]
                side[who[at]] = at
            people = np.flatnonzero(rows.max(axis=0) >= 0)
            blocks.append(np.vstack([rows[:, people], people, np.full(len(people), start)]))
        first, second, self.person, self.start = np.hstack(blocks)
        self.rows: tuple[Ints, Ints] = first, second
        self.unplaced = len(frame) - len(placed)
        self.periods = [(levels.labels[present[a]], levels.labels[present[b]]) for a, b in chosen]
        unused = len(placed) - int((np.union1d(first, second) >= 0).sum())
        absent = len(chosen) * len(np.unique(who[placed])) - len(first)
        self.notes = _notes(first, second, absent, unused, self.unplaced)

    def widened(self, value: Hashable, /, **options: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
        """A row for each pair, and the arguments of `Table.from_frame` for it."""
        frame, pooled = self._frame, self._pooled
        classes, replicates, subgroup = (options[k] for k in ("classes", "replicates", "subgroup"))
        first, second = self.rows
        either, wide = np.where(first >= 0, first, second), {}

        def taken(argument: str, name: Any, rows: Ints) -> Hashable:
            series = column(frame, name, argument).reset_index(drop=True)
            key = f"{name} (later)" if rows is second else name
            wide[key] = series.reindex(rows).reset_index(drop=True)
            return key

        def lines(boundaries: Any, rows: Ints) -> list[Any]:
            return [taken("Cutoffs", b, rows) if isinstance(b, str) else b for b in boundaries]

        wanted = {
            "weights": names("weights", options["weights"]),
            "groups": options["groups"],
            "within": names("within", getattr(classes, "within", None)),
            "replicates": replicates.columns if isinstance(replicates, Replicates) else (),
            "subgroup": subgroup if isinstance(subgroup, Mapping) else names("subgroup", subgroup),
        }
        # Someone who is absent at first still belongs to a cluster and a stratum.
        for argument in ("cluster", "strata"):
            if options[argument] is not None:
                taken(argument, options[argument], either)
        for argument, columns in wanted.items():
            for name in columns:
                taken(argument, name, first)
        if classes is not None:
            numeric_column(frame, value, "value")  # So that an error names this argument.
        origin, destination = (taken("value", value, rows) for rows in self.rows)
        options.update(origin=origin, destination=destination)
        if isinstance(classes, Cutoffs):
            later = classes.destination or classes.origin
            options["classes"] = Cutoffs(lines(classes.origin, first), lines(later, second))
        if pooled is not None:
            pooled = next((g for g in options["groups"] if name_key(g) == name_key(pooled)), pooled)
            starts = Levels(tuple(start for start, _ in self.periods))
            wide[pooled] = pd.Series(starts.index(pooled)[self.start])
            options["groups"] = {pooled: starts, **options["groups"]}
            if isinstance(classes, EstimatedClasses):
                within = dict.fromkeys([pooled, *wanted["within"]])
                options["classes"] = replace(classes, within=list(within))
            if options["cluster"] is None and replicates is None:
                options["cluster"], wide["(person)"] = "(person)", pd.Series(self.person)
        result = pd.DataFrame(wide)
        result.attrs = frame.attrs
        return result, options


def _chosen(levels: Levels, periods: Any, gap: Any) -> list[tuple[int, int]]:
    """The positions of each pair of periods."""
    labels: Sequence[Any] = levels.labels
    either = f"{keyword('periods')} for one pair of periods, or {keyword('gap')} to pool several."
    if periods is not None and gap is not None:
        raise InputError(
            keyword("periods", periods) + f" and {keyword('gap', gap)} both choose the periods.",
            f"Pass {either}",
        )
    if gap is not None:
        return _apart(labels, gap)
    if periods is None:
        if len(labels) == 2 and levels.ordered:
            return [(0, 1)]
        raise InputError(f"The panel's periods are {show(list(labels))}.", f"Pass {either}")
    wanted: Sequence[Any] = Levels.listed("periods", periods, 2).labels
    if labels and isinstance(labels[0], pd.Timestamp):
        wanted = [pd.to_datetime(period, errors="coerce") for period in wanted]
    first, second = (levels.position(period, "In periods, the period") for period in wanted)
    return [(first, second)]


def _apart(labels: Sequence[Any], gap: Any) -> list[tuple[int, int]]:
    if isinstance(gap, numbers.Real) and not isinstance(gap, np.timedelta64):
        gap = check.number("gap", gap)
        gap = int(gap) if gap.is_integer() else gap

    def rounded(time: Any) -> Any:
        return round(time, 9) if isinstance(time, float) else time

    try:
        later = [rounded(label + gap) for label in labels]
        is_forward = all(after > before for before, after in zip(labels, later, strict=True))
    except (TypeError, ValueError):
        raise InputError(
            keyword("gap", gap) + f" cannot be added to periods such as {show(labels[0])}.",
            "Use a column of numbers, such as years or waves. Dates take a pandas.DateOffset.",
        ) from None
    if not is_forward:
        raise InputError(
            keyword("gap", gap) + " is not positive.", "Pass the time between periods."
        )
    position = {rounded(label): i for i, label in enumerate(labels)}
    pairs = [(i, position[after]) for i, after in enumerate(later) if after in position]
    if not pairs:
        raise InputError(
            keyword("gap", gap) + f" parts no two of the periods {show(list(labels))}.",
            "Pass the difference between two of them.",
        )
    return pairs


def _notes(first: Ints, second: Ints, absent: int, unused: int, unplaced: int) -> tuple[str, ...]:
    counts = {"second": np.count_nonzero(second < 0), "first": np.count_nonzero(first < 0)}
    unmatched = [f"{n:,} have no row in the {side} period" for side, n in counts.items() if n]
    notes = [f"Of {len(first):,} pairs, {' and '.join(unmatched)}."] if unmatched else []
    if absent:
        notes.append(
            Note(
                f"In {absent:,} cases a person has no row in either period, and is left out.",
                advice="To count them as nonrespondents, give them rows with no value.",
            )
        )
    if unused:
        notes.append(Note(f"{unused:,} rows are from other periods.", printed=""))
    if unplaced:
        notes.append(f"{unplaced:,} rows were dropped for a missing id or time.")
    return tuple(notes)
