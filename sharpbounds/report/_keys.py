"""The roles of a tidy frame's key columns, what they are called, and where the user puts them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from .._base import InputError, keyword, show, suggest
from ._entries import MATRIX_KEYS, labels, one_line

Keys: TypeAlias = list[Hashable]
Names: TypeAlias = Mapping[Any, str] | None

_ENTRIES = (*MATRIX_KEYS, "row", "column", "x", "entry")
_SELF_EXPLAINING = ("key", "target", "restrictions")


class Kinds(NamedTuple):
    samples: Keys
    targets: Keys
    assumptions: Keys
    entries: Keys


def kinds_of(keys: Sequence[Hashable]) -> Kinds:
    kinds = Kinds([], [], [], [])
    own = {"target": kinds.targets, "restrictions": kinds.assumptions, "value": kinds.assumptions}
    for key in keys:
        (kinds.entries if key in _ENTRIES else own.get(str(key), kinds.samples)).append(key)
    return kinds


def name_of(key: Hashable, names: Names) -> str:
    """What a reader sees above a key's values. Blank if they explain themselves."""
    return one_line((names or {}).get(key, "" if key in _SELF_EXPLAINING else key))


def with_infinity(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame`, with a parameter that is infinite written as a reader expects."""
    if "value" not in frame:
        return frame
    return frame.assign(value=["∞" if text == "inf" else text for text in labels(frame["value"])])


def heading(keys: Sequence[Hashable], values: Sequence[str], names: Names) -> str:
    """Some keys' values as a phrase, such as "1950s, sex: female" or "poor → rich"."""
    given = {key: value for key, value in zip(keys, values, strict=True) if value}
    cell = [given.pop(key) for key in MATRIX_KEYS] if given.keys() >= set(MATRIX_KEYS) else []
    parts = [": ".join(filter(None, [name_of(key, names), value])) for key, value in given.items()]
    return ", ".join(filter(None, [*parts, " → ".join(cell)]))


def assigned(
    frame: pd.DataFrame,
    keys: Sequence[Hashable],
    default: Mapping[str, Keys],
    chosen: Mapping[str, Any],
    names: Names,
) -> dict[str, Keys]:
    """The keys in each place: those `chosen`, and the rest by `default` or in a place left open.

    A key that `default` lacks is blank in this frame, and goes nowhere.
    """
    present = {key for own in default.values() for key in own}
    places = {
        place: [_known(place, key, keys, names) for key in _listed(given, keys)]
        for place, given in chosen.items()
        if given is not None
    }
    taken = [key for own in places.values() for key in own]
    if twice := [key for key in taken if taken.count(key) > 1]:
        raise InputError(f"{show(twice[0])} is placed twice.", "Name each key once.")
    left_open = [place for place in default if place not in places]
    result = {place: [key for key in places.get(place, ()) if key in present] for place in default}
    for place, own in default.items():
        for key in (key for key in own if key not in taken):
            if left_open:
                result[place if place in left_open else left_open[-1]].append(key)
            elif frame[key].nunique(dropna=False) > 1:
                raise InputError(f"{show(key)} has no place.", f"Add it to the {[*default][-1]}.")
    # An entry's keys stay innermost, so that a matrix stays whole.
    for place in left_open:
        result[place].sort(key=lambda key: key in _ENTRIES)
    return result


def _listed(given: Any, keys: Sequence[Hashable]) -> list[Any]:
    is_several = pd.api.types.is_list_like(given) and not (
        isinstance(given, tuple) and given in keys
    )
    return list(given) if is_several else [given]


def _known(place: str, given: Any, keys: Sequence[Hashable], names: Names) -> Hashable:
    known = {name_of(key, names) or key: key for key in keys} | {key: key for key in keys}
    if not isinstance(given, Hashable) or given not in known:
        raise InputError(keyword(place, given) + " is not a key column.", suggest(given, keys))
    return known[given]
