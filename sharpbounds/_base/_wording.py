"""How messages name values and arguments: as Python spells them, or as a front end does."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from typing import Any

import numpy as np


def show(value: object, limit: int = 60) -> str:
    """A value as a user would have typed it, cut short if long."""
    text = repr(value.tolist() if isinstance(value, np.generic | np.ndarray) else value)
    return text if len(text) <= limit and "\n" not in text else text[:limit].split("\n")[0] + "…"


def rounded(value: float) -> str:
    """A number for a sentence: four digits, or every digit before the point."""
    return f"{value:,.0f}" if 9999 < abs(value) < 1e15 else f"{value:z.4g}"


def show_pvalue(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"


def typed(values: Any) -> str:
    """Nested lists of numbers, to eight digits."""
    return f"[{', '.join(map(typed, values))}]" if np.ndim(values) else f"{values:.8g}"


def typed_fractions(values: Any) -> str:
    """A list of numbers, as fractions where those are shorter."""
    written = []
    for value in np.ravel(values).tolist():
        near = Fraction(value).limit_denominator(10**5) if np.isfinite(value) else value
        is_exact = abs(near - value) <= 1e-14 * abs(value)
        written.append(min([f"{value:.12g}", *[str(near)] * is_exact], key=len))
    return f"[{', '.join(written)}]"


def typed_shares(shares: Any, n: int | None) -> str:
    """Counts if the shares came from whole ones."""
    counts = shares * (n or 0)
    if n and np.allclose(counts, np.round(counts), rtol=0, atol=1e-6):
        return f"counts {typed(np.round(counts))}"
    return f"shares {typed(shares)}"


def suggest(value: object, options: Iterable[object]) -> str:
    """A sentence that offers the nearest option, or else lists the first few."""
    known = list(options)
    if not known:
        return "There is nothing to choose from."
    by_text = {str(option).strip().casefold(): option for option in known}
    close = difflib.get_close_matches(str(value).strip().casefold(), by_text, n=1)
    if close:
        return f"Did you mean {show(by_text[close[0]])}?"
    listed = ", ".join(show(option) for option in known[:12])
    return f"Choose from {listed}{', …' if len(known) > 12 else '.'}"


class Wording:
    """Python's spelling. The command line overrides it with its flags."""

    def keyword(self, name: str, *value: Any) -> str:
        return f"{name}={''.join(map(show, value))}"

    def phrase(self, python: str) -> str:
        return python


class Mention(str):
    """Text that starts with an argument and its value, and keeps both as text is added."""

    argument: str
    value: Any

    def __add__(self, rest: str) -> Mention:
        longer = Mention(f"{self}{rest}")
        longer.argument, longer.value = self.argument, self.value
        return longer


WORDING: ContextVar[Wording] = ContextVar("wording", default=Wording())  # noqa: B039


def keyword(name: str, *value: Any) -> Mention:
    """An argument, with its value if one is given: `weights='w'`, or `--weights w`."""
    mention = Mention(WORDING.get().keyword(name, *value))
    mention.argument, mention.value = name, value[0] if value else None
    return mention


def phrase(python: str) -> str:
    """Advice that only Python can follow, which a front end replaces with its own."""
    return WORDING.get().phrase(python)


@contextmanager
def worded(wording: Wording) -> Iterator[None]:
    token = WORDING.set(wording)
    try:
        yield
    finally:
        WORDING.reset(token)
