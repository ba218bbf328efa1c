"""Those who did not answer, as a last class in each period."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._base import Floats, InputError, check, keyword, show
from ..._survey import Levels
from ._axes import Axes
from ._labels import is_numbering, share_order


def with_nonresponse(
    given: Any, ordered: Any, axes: Axes, no_destination: Any, no_origin: Any, no_either: Any
) -> Floats | None:
    """Counts by group with a last row and column for nonrespondents, or None if none were passed.

    `ordered` is the counts `given`, in the order of `axes`.
    """
    neither = _counts("no_either", no_either)
    if no_destination is None and no_origin is None and not neither.any():
        return None
    groups, origins, destinations = axes.shape
    counts = np.pad(
        np.reshape(check.array("counts", ordered), axes.shape), [(0, 0), (0, 1), (0, 1)]
    )
    if no_destination is not None:
        values = _shaped("no_destination", no_destination, (*axes.group_shape, origins), "origin")
        order = _order("no_destination", no_destination, given, ordered, axes.origin)
        counts[:, :-1, -1] = values.reshape(groups, -1)[:, order]
    if no_origin is not None:
        values = _shaped("no_origin", no_origin, (*axes.group_shape, destinations), "destination")
        given, ordered = (getattr(table, "T", table) for table in (given, ordered))
        order = _order("no_origin", no_origin, given, ordered, axes.destination)
        counts[:, -1, :-1] = values.reshape(groups, -1)[:, order]
    if neither.any():
        counts[:, -1, -1] = _shaped("no_either", neither, axes.group_shape, "").ravel()
    return counts


def nonresponse_note(shares: Floats, *, has_cutoffs: bool) -> str:
    parts = {
        "no destination": shares[:, :-1, -1].sum(),
        "no origin": shares[:, -1, :-1].sum(),
        "neither period": shares[:, -1, -1].sum(),
    }
    listed = ", ".join(f"{100 * share:.3g}% gave {what}" for what, share in parts.items() if share)
    rest = "Cutoffs come from those who answered, and margins" if has_cutoffs else "Margins"
    return f"Nonrespondents are bounded over: {listed}. {rest} are free."


def _counts(argument: str, value: Any) -> Floats:
    counts = check.array(argument, value)
    return check.nonnegative(argument, counts) if counts.any() else counts


def _shaped(argument: str, value: Any, shape: tuple[int, ...], side: str) -> Floats:
    counts = _counts(argument, value)
    if counts.shape != shape:
        raise InputError(
            keyword(argument, value) + f" has shape {counts.shape}.",
            f"Pass shape {shape}: one count for each {f'{side} class in each ' * bool(side)}group."
            if len(shape) > bool(side)
            else f"Pass one count{f' for each of the {side} classes' * bool(side)}.",
        )
    return counts


def _order(argument: str, value: Any, given: Any, ordered: Any, classes: Levels) -> list[int]:
    """A Series goes by its labels, and a plain list follows the counts as they were given."""
    if isinstance(value, pd.Series) and not is_numbering(value.index):
        order = [classes.position(label, f"In {argument}, the class") for label in value.index]
        if len(set(order)) < len(order):
            raise InputError(f"{argument} repeats a class: {show(list(value.index))}.")
        return list(np.argsort(order))
    return share_order(classes.labels, given, ordered, classes)
