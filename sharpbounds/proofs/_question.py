"""A target and restrictions, asked of all data of one form."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .._base import InputError, Note, check, keyword
from ..core import Form, NotLinear, Options, Problem, Restriction, as_tuple, listed, name_of
from ._domain import Domain, Reader, inside
from ._limits import refusing

_NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]\d+)?)")


class Question:
    """What `derive` or `prove` was asked. `q_range` is None unless the restrictions depend on q."""

    def __init__(self, data: Any, target: Any, restrictions: Any, q_range: Any) -> None:
        is_function = callable(restrictions) and not isinstance(restrictions, Restriction | type)
        self.q_range = _checked_range(q_range) if is_function else None
        fixed = () if is_function else as_tuple(restrictions)
        self._restrictions: Callable[[Any], tuple[Any, ...]] = cache(
            lambda q: as_tuple(restrictions(q)) if is_function else fixed
        )
        q = self.q_range and inside(*self.q_range)
        problem = Problem.checked(data, target, self._restrictions(q), Options("form"))
        self.problem = replace(problem, options=Options("solver"))
        self.read = Reader()
        with refusing():
            self.form = form_of(self.problem)
            self.domain = Domain(self.form, self.q_range, self.read)

    def at(self, values: Sequence[Any], *, unscaled: bool = False) -> Problem:
        """The problem in which the symbols have these values."""
        numbers, form = np.array(values, dtype=float), self.form
        own = numbers[: len(form.symbols)]
        data = form.with_values(own if form.totals is None else np.maximum(own, 0))
        if unscaled and form.unscaled is not None:
            data = form.unscaled(data)
        q = None if self.q_range is None else float(np.clip(numbers[-1], *self.q_range))
        return replace(self.problem, data=data, restrictions=self._restrictions(q))

    def title(self) -> str:
        """The target and the restrictions by name, with the letter q in place of its value."""
        names = listed(self.problem.restrictions)
        if self.q_range is not None:
            first = float(self.domain.centre[-1])
            second = first + min(1, (self.q_range[1] - first) / 2)
            names = _lettered({q: listed(self._restrictions(q)) for q in (first, second)})
        return f"{name_of(self.problem.target)} under {names or 'no restriction'}"

    def scope(self) -> str:
        """The cases that an answer covers."""
        if self.q_range is None:
            return f"all {self.form.description}"
        return "all {}, and q from {:g} to {:g}".format(self.form.description, *self.q_range)

    def notes(self, of_the_program: tuple[str, ...]) -> tuple[str, ...]:
        notes = (f"This covers {self.scope()}.", *(Note.of(n).printed for n in of_the_program))
        if self.read.rounded is None:
            return notes
        return (
            *notes,
            f"It is not proved. The program holds {abs(self.read.rounded):.15g}, which is no short "
            "fraction, so its numbers were rounded and the formula is good to about eight digits.",
        )


def form_of(problem: Problem) -> Form:
    try:
        form: Form = problem.data.family.form(problem)
    except InputError as reason:
        raise NotLinear(str(reason)) from None
    return form


def _lettered(texts: dict[float, str]) -> str:
    """A text at two values of q, with each number that changes written as a function of q."""
    (first, text), (second, other) = texts.items()
    parts, others = _NUMBER.split(text), _NUMBER.split(other)
    if parts[::2] != others[::2]:
        return f"{text} (as at q = {first:g})"
    for i in (i for i in range(1, len(parts), 2) if parts[i] != others[i]):
        slope = (float(others[i]) - float(parts[i])) / (second - first)
        start = float(parts[i]) - slope * first
        written = f"{start:g} + " * (abs(start) > 1e-7 * abs(slope * first)) + f"{slope:g}*q"
        parts[i] = re.sub(r"(?<![\d.])1\*q", "q", written).replace("+ -", "- ")
    return "".join(parts)


def _checked_range(given: Any) -> tuple[float, float]:
    ends = check.increasing("q_range", given, finite=False)
    if len(ends) != 2:
        raise InputError(keyword("q_range", given) + " is not a pair.", "Pass (lowest, highest).")
    return float(ends[0]), float(ends[1])
