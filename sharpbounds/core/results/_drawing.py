"""Which figure suits a tidy frame."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from ... import report
from ..._base import InputError, Note, keyword
from ._caption import Caption
from ._outline import outlined
from ._output import Printable

Keys = list[Hashable]


def drawn(
    result: Printable,
    ax: Any,
    *,
    title: str | None,
    notes: str,
    corrected: bool = False,
    names: Mapping[Any, str] | None = None,
    figure: str = "intervals",
    along: Any = None,
    series: Any = None,
    panels: Any = None,
    **overlays: Any,
) -> Any:
    """Draw `result`. `overlays` go to the function in `report` that its keys call for."""
    caption, (frame, shown) = result._caption(), result._shown(notes, corrected, names)
    keys, subgroup = list(shown.pop("keys")), caption.words.variables.subgroup
    if title is not None:
        named = [Note(f"Subgroup: {subgroup}.", essential=True)] if subgroup else []
        shown |= {"title": title, "notes": named + shown["notes"]}
    shown |= {"ax": ax, **overlays}
    chosen = {"along": along, "series": series, "panels": panels}
    is_default = along is None and series is None
    if figure == "narrowing" and len(keys) == 1 and is_default:
        del shown["names"]
        return report.plot_narrowing(frame, **shown)
    is_matrix = tuple(keys[-2:]) == report.MATRIX_KEYS and frame["origin"].notna().all()
    if is_matrix and is_default and figure != "path":
        samples, targets, assumptions, _ = report.kinds_of(keys)
        default = {"panels": [], "rest": targets + assumptions + samples}
        places = report.assigned(frame, keys, default, {"panels": panels}, shown["names"])
        # The keys that the user named come last, and so run across.
        return report.plot_matrix(frame, panels=places["rest"] + places["panels"], **shown)
    if "points" in overlays:
        return report.plot_intervals(frame, keys=keys, **shown)
    default = _by_default(frame, keys, figure, along, shown["names"])
    if not default["along"] and along is None:
        if series is not None or panels is not None:
            raise InputError(
                f"{keyword('series')} and {keyword('panels')} need a horizontal axis.",
                f"Name its key column in {keyword('along')}.",
            )
        return report.plot_intervals(frame, keys=keys, **shown)
    places = report.assigned(frame, keys, default, chosen, shown["names"])
    if len(places["along"]) != 1:
        raise InputError(keyword("along", along) + " is not one key column.", "Name one.")
    (across,), series, panels = places.values()
    if across == keys[-1] == "x" and caption.envelopes:
        return _envelopes(frame, caption, series, panels, shown)
    is_sample = across not in ("x", "value") and (
        frame[across].nunique() <= 30 or not pd.api.types.is_numeric_dtype(frame[across])
    )
    return report.plot_path(
        frame, parameter=across, series=series, keys=panels, bars=is_sample, **shown
    )


def _by_default(
    frame: pd.DataFrame, keys: Keys, figure: str, along: Any, names: Any
) -> dict[str, Keys]:
    """x, a parameter or ordered samples along the axis, and a series for each value of one key."""
    samples, targets, assumptions, entries = report.kinds_of(keys)
    ordered = [key for key in samples if _is_ordered(frame[key]) and frame[key].nunique() > 1]
    if along is not None:
        everywhere = {"along": [], "rest": keys}
        across = report.assigned(frame, keys, everywhere, {"along": along}, names)["along"]
    elif entries == ["x"] and frame["x"].notna().all():
        across = ["x"] if figure != "path" or frame["x"].nunique() > 5 else assumptions[-1:]
    elif figure == "path":
        across = assumptions[-1:]
    elif not samples or (len(keys) == 1 and not ordered):
        across = []
    else:
        across = sorted(ordered, key=lambda key: -frame[key].nunique())[:1] or samples[:1]
    others = assumptions + samples if across == ["x"] else samples + assumptions
    others = [key for key in others if key not in across]
    series = [key for key in others if 1 < frame[key].nunique() <= report.MOST_SERIES][:1]
    panels = [key for key in targets + others + entries if key not in across + series]
    return {"along": across, "series": series, "panels": panels}


def _is_ordered(values: pd.Series[Any]) -> bool:
    """Whether they read as years, cohorts or ages, such as 1950 or "50-54"."""
    return all(re.match(r"\W*\d", str(value)) for value in values.unique())


def _envelopes(
    frame: pd.DataFrame, caption: Caption, series: Keys, panels: Keys, shown: dict[str, Any]
) -> Any:
    plain, parts, bins = caption.keys[:-1], [], []
    labels = zip(*caption.case_columns(caption.envelopes), strict=True) if plain else [()]
    cases = dict(zip(labels, caption.envelopes.values(), strict=True))
    for key, rows in (
        frame.groupby(list(plain), sort=False, dropna=False) if plain else [((), frame)]
    ):
        bounds = cases.get(key)
        is_whole = bounds is not None and rows["x"].tolist() == bounds._entries.axes[0].tolist()
        parts.append(outlined(rows, bounds) if is_whole else rows)
        if bounds is not None and (means := bounds._bin_frame()) is not None:
            bins.append(
                means.assign(**{str(name): [rows[name].iloc[0]] * len(means) for name in panels})
            )
    means = pd.concat(bins).drop_duplicates() if bins else None
    # The means of several samples on one panel could not be told apart.
    if means is not None and set(series) & set(report.kinds_of(plain).samples):
        means = None
    outcome = caption.words.variables.y
    ylabel = (f"Expected {outcome}" if outcome else "E(y | x)") if bins else ""
    shown |= {"xlabel": shown["names"]["x"], "ylabel": ylabel}
    return report.plot_envelope(pd.concat(parts), bins=means, series=series, panels=panels, **shown)
