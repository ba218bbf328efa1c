"""The codes behind a file's value labels, which match the classes of two columns."""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ._frames import name_key
from ._levels import Levels

_KEY = "sharpbounds_codes"


def remember_codes(frame: pd.DataFrame, scales: Mapping[str, Mapping[str, Any]]) -> None:
    """Keep each column's code for each label with `frame`."""
    if scales:
        # As text, since pandas copies attrs at every step and writes them to Parquet.
        frame.attrs[_KEY] = json.dumps(scales)


def codes_of(frame: pd.DataFrame, series: pd.Series[Any]) -> dict[Hashable, Any]:
    """The code of each label that the file declared for a column, even one renamed since."""
    if _KEY not in frame.attrs or not isinstance(series.dtype, pd.CategoricalDtype):
        return {}
    scales = json.loads(frame.attrs[_KEY])
    own = {name_key(label): label for label in series.cat.categories}
    fits = [
        {own.get(name_key(label), label): code for label, code in scale.items()}
        for scale in ([scales[series.name]] if series.name in scales else scales.values())
        if own.keys() <= set(map(name_key, scale))
    ]
    if not fits or any(fit[label] != fits[0][label] for fit in fits for label in own.values()):
        return {}
    # Categories that were put in another order since no longer follow the codes.
    codes = [fits[0][label] for label in own.values()]
    return fits[0] if codes == sorted(codes) else {}


def matched_by_code(
    sides: tuple[Levels, Levels], scales: list[dict[Hashable, Any]]
) -> tuple[Levels, Levels] | None:
    """Both columns' classes on one scale of codes, or None if they are not on one."""
    if not any(scales) or sides[0] == sides[1]:
        return None
    found = [
        {scale.get(label, label) for label in side.labels}
        for side, scale in zip(sides, scales, strict=True)
    ]
    first, second = (scale or scales[0] or scales[1] for scale in scales)
    common = first.keys() & second.keys()
    union = found[0] | found[1]
    if any(first[label] != second[label] for label in common) or not all(
        isinstance(code, int | float) for code in union
    ):
        return None
    declared = union <= set(first.values()) & set(second.values())
    # Different questions, such as schooling and occupation, may also share the codes 1, 2, 3.
    same_question = (declared and (common or set(first.values()) == set(second.values()))) or (
        found[0] & found[1] and (len(found[0]) == len(found[1]) or (all(scales) and common))
    )
    if not same_question:
        return None

    def levels(own: dict[Hashable, Any], other: dict[Hashable, Any]) -> Levels:
        names = {code: label for scale in (other, own) for label, code in scale.items()}
        return Levels(tuple(names.get(code, code) for code in sorted(union)))

    return levels(first, second), levels(second, first)


def also_by_code(levels: Levels, scale: Mapping[Hashable, Any]) -> Levels:
    """`levels`, in which a code finds its label, and a label its code."""
    pairs = [pair for label, code in scale.items() for pair in ((label, code), (code, label))]
    return replace(levels, aliases={name: to for name, to in pairs if to in levels.labels})
