"""From counts of events and of people at risk to rates in bins of rank."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..._base import Floats, InputError, check, keyword, limits, show
from ..._survey import check_shares, dropped_note, members, numeric_column
from ._ranks import edges_of, ordered_codes


def events_of(
    frame: pd.DataFrame, people: Floats, events: Hashable, rate: Hashable, per: float | None
) -> tuple[Floats, float]:
    """Each row's count of events, and the number of people that a rate is stated for."""
    if (events is None) == (rate is None):
        raise InputError(
            f"Rates need one of {keyword('events')} and {keyword('rate')}.", "Pass exactly one."
        )
    if rate is not None and per is None:
        raise InputError(
            keyword("rate", rate) + " does not say how many events it stands for.",
            f"Pass {keyword('per', 100_000)} if it is for each 100,000 people, or the number it is "
            "for.",
        )
    unit = 100_000.0 if per is None else check.number("per", per, minimum=1e-300)
    if rate is None:
        return counts_in(frame, events, "events"), unit
    return counts_in(frame, rate, "rate") * people / unit, unit


def counts_in(frame: pd.DataFrame, name: Hashable, argument: str) -> Floats:
    values = numeric_column(frame, name, argument)
    if (values < 0).any():
        raise InputError(
            keyword(argument, name) + f" holds {np.nanmin(values):g}, which is negative.",
            "Correct it, or mark it as missing.",
        )
    return values


def rates_by_bin(
    frame: pd.DataFrame, x: Hashable, people: Floats, events: Floats, order: Any, subgroup: Any
) -> tuple[Floats, Floats, Floats, int, tuple[str, ...]]:
    """The edges, each bin's rate for one person and its error, the rows dropped, and notes."""
    codes, levels = ordered_codes(frame, x, "x", order, limits.BINS)
    keep = codes >= 0
    unranked = keep & (np.isnan(people) | ((people == 0) & (events > 0)))
    if unranked.any() or not people[keep].any():
        where = f" for {show(levels.labels[codes[unranked][0]])}" if unranked.any() else ""
        raise InputError(
            f"{keyword('population')} is missing or zero{where}, so the ranks are unknown.",
            "Fill it in.",
        )
    chosen = keep if subgroup is None else keep & members(frame, subgroup)
    counted = chosen & ~np.isnan(events)
    sizes, exposed, happened = (
        np.bincount(codes[rows], values[rows], len(levels))
        for rows, values in ((keep, people), (counted, people), (counted, events))
    )
    exposed, happened = np.where(exposed > 0, exposed, np.nan)[sizes > 0], happened[sizes > 0]
    if np.isnan(exposed).all():
        raise InputError("No row has both people and a count of events.", "Check the columns.")
    dropped = int((~keep).sum())
    notes = dropped_note(dropped, int(keep.sum()))
    if unknown := int((chosen & ~counted).sum()):
        notes += (f"{unknown:,} rows have no count of events, and count towards the ranks alone.",)
    if empty := int(np.isnan(exposed).sum()):
        notes += (f"{empty} of the {len(exposed)} bins have no rate, and are left free.",)
    if (happened[exposed > 0] == 0).any():
        notes += ("A bin with no event has the standard error of one event.",)
    errors = np.sqrt(np.where(happened > 0, happened, 1)) / exposed
    shares: Any = sizes[sizes > 0]
    notes += check_shares(shares, happened / exposed, f"The values of {keyword('population')}")
    return edges_of(shares), happened / exposed, errors, dropped, notes
