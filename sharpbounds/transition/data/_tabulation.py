"""A frame's table, with notes on what became of its rows."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd

from ..._base import Note, check, keyword, warn
from ..._survey import Levels, check_table, dropped_note
from ...extend import Variables
from ._classes import Quantiles
from ._labels import class_labels
from ._microdata import read_rows
from ._nonresponse import nonresponse_note


def tabulated(
    frame: pd.DataFrame,
    unit: str,
    origin: Hashable,
    destination: Hashable,
    classes: Any,
    groups: dict[Hashable, Levels | None],
    labels: Any,
    missing: str,
    subgroup: Any,
    **design: Any,
) -> dict[str, Any]:
    """The fields of a `Table`. Its notes call the rows of `frame` by the word `unit`."""
    check.one_of("missing", missing, ("drop", "bound"))
    periods = {"origin": origin, "destination": destination}
    axes, rows, lacking = read_rows(
        frame, periods, classes, class_labels(labels), groups, design, missing, subgroup
    )
    shares, dropped = rows.shares(rows.design.weights), len(frame) - rows.design.size
    ties = rows.tie_notes(shares)
    warn(*ties)
    notes = dropped_note(dropped, rows.design.size, unit)
    if missing == "drop" and lacking and dropped > len(frame) / 10:
        advice = f"To bound over them instead, pass {keyword('missing', 'bound')}."
        notes = (Note(notes[0], advice=advice),)
    if shares.shape != axes.shape:
        notes += (nonresponse_note(shares, has_cutoffs=rows.classes is not None),)
    if classes is None and design["weights"] is not None:
        answered = shares.sum(axis=0)[: len(axes.origin), : len(axes.destination)]
        notes += check_table(answered, (axes.origin.labels, axes.destination.labels))
    has_everyone = shares.shape == axes.shape and subgroup is None
    return {
        "_sample": shares,
        "_axes": axes,
        "fixed_margins": isinstance(classes, Quantiles) and has_everyone,
        "n": rows.design.size if rows.members is None else int(rows.members.sum()),
        "classes": classes,
        "dropped": dropped,
        "notes": notes + ties,
        "_rows": rows,
        "variables": Variables.of(origin, destination, subgroup),
        "missing": missing,
    }
