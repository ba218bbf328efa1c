"""Which method to trust for a problem. The coverage study in the manual is the evidence."""

from __future__ import annotations

from collections.abc import Sequence

from .._base import Note, phrase
from ..core import Bounds, Restriction, listed, name_of
from ._methods import Bootstrap, Method, Projection


def default_method(parts: Sequence[Bounds]) -> Method:
    return Projection() if _kinked(parts) and _can_project(parts) else Bootstrap()


def resampling_caution(parts: Sequence[Bounds]) -> tuple[str, ...]:
    """What to tell a reader of an interval from draws."""
    kinked = _kinked(parts)
    if not kinked:
        return ()
    safer = f"{phrase('Projection()')} does not." if _can_project(parts) else ""
    fact = "Resampling can cover too rarely under {}."
    printed = fact.format("these restrictions")
    return (Note(fact.format(listed(kinked)), advice=safer, essential=True, printed=printed),)


def _kinked(parts: Sequence[Bounds]) -> list[Restriction]:
    """Where an end may be the tightest of many noisy limits, resampling understates its bias."""
    found = {name_of(r): r for part in parts for r in part.restrictions if not r.safe_to_resample}
    return list(found.values())


def _can_project(parts: Sequence[Bounds]) -> bool:
    return all(part.method != "published" for part in parts)
