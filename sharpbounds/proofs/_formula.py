"""What `derive` returns."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Floats, InputError, RefutedError, check, keyword
from ..core import NotLinear, Problem
from ._question import form_of

# A constant, then the coefficient of each symbol.
Term = tuple[Any, ...]

# Characters in a line of text, and symbols in a typeset one.
_WIDTH, _TYPESET = 100, 40
# Data may miss the form, and a condition, by this much.
_SAME_FORM, _MET = 1e-7, 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """The sharp ends for all data of one form. Call it for their values. `derive` makes one.

    Attributes:
        title: The target and the restrictions.
        notes: The cases that it covers, and anything else that a reader should know.
        proved: True unless the problem holds a number that had to be rounded.
    """

    _problem: Problem
    _names: tuple[str, ...]
    _q_range: tuple[float, float] | None
    # Those of the lower end, of the upper end, and of the conditions.
    _terms: tuple[tuple[Term, ...], ...]
    title: str
    notes: tuple[str, ...]
    proved: bool

    @cached_property
    def symbols(self) -> dict[str, Any]:
        """Each SymPy symbol by its name, including those that totals make unnecessary."""
        import sympy

        return {name: sympy.Symbol(name) for name in self._names}

    @cached_property
    def lower(self) -> Any:
        """A SymPy `Max` of linear terms, none of them redundant. It may be one term, or `-oo`."""
        import sympy

        return sympy.Max(*map(self._expression, self._terms[0]), evaluate=False)

    @cached_property
    def upper(self) -> Any:
        """A SymPy `Min`, as for `lower`."""
        import sympy

        return sympy.Min(*map(self._expression, self._terms[1]), evaluate=False)

    @cached_property
    def conditions(self) -> tuple[Any, ...]:
        """SymPy inequalities that all hold just when the data do not refute the restrictions."""
        import sympy

        sides = ((np.maximum(term, 0), -np.minimum(term, 0)) for term in self._terms[2])
        return tuple(sympy.Ge(*map(self._expression, pair), evaluate=False) for pair in sides)

    def __call__(self, data: Any, q: float | None = None) -> tuple[float, float]:
        """The two ends for one data set of this form, and for `q` if the formula has it.

        Raises:
            RefutedError: A condition fails.
        """
        point = np.concatenate([[1.0], self._values(data), self._checked_q(q)])
        lower, upper, conditions = (
            np.array(terms, dtype=float).reshape(-1, len(point)) for terms in self._terms
        )
        # Shares are known to a few digits after the point, and other numbers to a few in all.
        least = 0.0 if form_of(self._problem).totals is None else 1.0
        room = _MET * np.abs(conditions) @ np.maximum(np.abs(point), least)
        for broken in np.flatnonzero(conditions @ point < -room):
            raise RefutedError(
                f"These data refute the restrictions, which need {self.conditions[broken]}."
            )
        low, high = (lower @ point).max(initial=-np.inf), (upper @ point).min(initial=np.inf)
        # Rounding may cross the ends of a single point.
        return float(min(low, high)), float(max(low, high))

    def to_latex(self) -> str:
        """An `align*` environment, for amsmath, after comments that say what it bounds."""
        import sympy

        names = {
            symbol: "{}_{{{}}}".format(parts[1], parts[2].replace("_", ","))
            for name, symbol in self.symbols.items()
            if (parts := re.fullmatch(r"([a-z])([\d_]+)", name))
        }
        ends, conditions = self._written(lambda part: sympy.latex(part, symbol_names=names))
        lines = []
        for side, extreme, terms in zip(("lower", "upper"), ("max", "min"), ends, strict=True):
            body = " \\\\\n  &\\qquad ".join(_lines(terms, ",\\; ", _printed_length, _TYPESET))
            body = f"\\{extreme}\\bigl\\{{{body}\\bigr\\}}" if len(terms) > 1 else body
            lines.append(f"\\text{{{side}}} &= {body}")
        for i, line in enumerate(_lines(conditions, ",\\; ", _printed_length, _TYPESET)):
            lines.append(("" if i else "\\text{provided that}") + f" &\\quad {line}")
        comments = textwrap.wrap(" ".join([f"{self.title}.", *self.notes]), _WIDTH - 2)
        body = " \\\\\n".join(lines)
        display = f"\\begin{{align*}}\n{body}\n\\end{{align*}}"
        if display.count("\n") > 20:
            display = f"{{\\allowdisplaybreaks\n{display}}}"
        return "".join(f"% {line}\n" for line in comments) + f"{display}\n"

    def __repr__(self) -> str:
        import sympy

        ends, conditions = self._written(lambda part: sympy.sstr(part, full_prec=False))
        lines = textwrap.wrap(self.title, _WIDTH)
        for side, extreme, terms in zip(("lower", "upper"), ("max", "min"), ends, strict=True):
            body = ", ".join(terms)
            if len(body) > _WIDTH - 13:
                body = "".join(f"\n  {term}," for term in terms) + "\n"
            lines.append(
                f"{side} = {extreme}({body})" if len(terms) > 1 else f"{side} = {terms[0]}"
            )
        if conditions:
            lines += ["The data refute the restrictions unless"]
            lines += [f"  {line}" for line in _lines(conditions, ", ", len, _WIDTH - 4)]
        return "\n".join(lines + [textwrap.fill(note, _WIDTH) for note in self.notes])

    def _repr_latex_(self) -> str:
        return str(re.findall(r"(?ms)^\\begin\{align\*\}.*\{align\*\}", self.to_latex())[0])

    def _written(self, write: Callable[[Any], str]) -> tuple[list[list[str]], list[str]]:
        import sympy

        def text(part: Any) -> str:
            """Rounded coefficients are shown as decimals."""
            numbers = () if self.proved else part.atoms(sympy.Rational)
            return write(
                part.xreplace({a: sympy.Float(f"{float(a):.10g}") for a in numbers if a.q > 1})
            )

        ends = [
            [text(self._expression(term)) for term in terms] or [write(end)]
            for terms, end in zip(self._terms, (self.lower, self.upper), strict=False)
        ]
        return ends, list(map(text, self.conditions))

    def _expression(self, term: Any) -> Any:
        import sympy

        pairs = zip(term, [1, *self.symbols.values()], strict=True)
        return sympy.Add(*(sympy.Rational(weight) * symbol for weight, symbol in pairs if weight))

    def _values(self, data: Any) -> Floats:
        own = form_of(self._problem)
        try:
            is_kin = getattr(data, "family", None) is self._problem.data.family
            form = form_of(self._problem.with_data(data)) if is_kin else None
        except NotLinear:
            form = None
        fits = form is not None and (form.shape, form.symbols) == (own.shape, own.symbols)
        if form is not None and fits:
            numbers = np.asarray(own.constants, dtype=float)
            room = _SAME_FORM * np.abs(numbers[np.isfinite(numbers)]).max(initial=0)
            fits = np.allclose(form.constants, numbers, rtol=0, atol=room)
            if own.totals is not None:
                misses = np.abs(own.totals @ np.append(form.values, -1))
                fits = fits and max(misses.max(), -form.values.min()) <= 10 * _SAME_FORM
        if form is None or not fits:
            given = f"one of the {form.description}" if form else f"this {type(data).__name__}"
            raise InputError(
                f"The formula is for {own.description}, and not for {given}.",
                "Derive another from these data.",
            )
        return form.values

    def _checked_q(self, q: float | None) -> list[float]:
        if self._q_range is None:
            if q is not None:
                raise InputError(
                    keyword("q", q) + ", but the formula has no q.",
                    "Leave it out, or derive the formula from a function of q.",
                )
            return []
        value, (low, high) = check.number("q", q), self._q_range
        if not low <= value <= high:
            raise InputError(
                keyword("q", q) + f" is not between {low:g} and {high:g}, where the formula holds.",
                f"Derive it again with a wider {keyword('q_range')}.",
            )
        return [value]


def _lines(items: Sequence[str], comma: str, length: Callable[[str], int], most: int) -> list[str]:
    """A list, broken between its items."""
    lines: list[str] = []
    for item in items:
        if lines and length(lines[-1] + comma + item) <= most:
            lines[-1] += comma + item
        else:
            lines[-1:] = [f"{line}," for line in lines[-1:]] + [item]
    return lines


def _printed_length(latex: str) -> int:
    return len(re.sub(r"\\[a-z]+|[{}_ \\]", "", latex))
