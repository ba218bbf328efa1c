"""Bounds on a change between two separate populations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from ..._base import Floats, InputError, Note, UndefinedError, keyword
from ..model import Solution
from ._arithmetic import Step, divide, leaves, subtract
from ._bounds import Bounds
from ._result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Change(Bounds):
    """A difference or ratio. Its `data` and witnesses are pairs; its `target` and
    `restrictions` are those of a.
    """

    _parts: tuple[Bounds, ...]
    _symbol: str
    _combine: Callable[..., Floats]

    @property
    def data(self) -> Any:
        return tuple(part.data for part in self._parts)

    @property
    def dropped(self) -> int:
        return sum(part.dropped for part in self._parts)

    def binding(self) -> NoReturn:
        raise InputError("A change has two sets of restrictions.", "Ask each of its two bounds.")

    def narrowing(self) -> NoReturn:
        self.binding()

    def _witness(self, end: int, position: int) -> Any:
        positions = [position if part._entries.axes else 0 for part in self._parts]
        first, second = (
            part._solution.attained[:, at] for part, at in zip(self._parts, positions, strict=True)
        )
        with np.errstate(all="ignore"):
            corners = (np.subtract if self._symbol == "-" else np.divide).outer(first, second)
        matches = np.argwhere(corners == self._solution.attained[end, position])
        if not len(matches):
            raise InputError("No pair of populations attains that end, so it has no witness.")
        return tuple(
            part._witness(int(side), at)
            for part, side, at in zip(self._parts, matches[0], positions, strict=True)
        )

    def _restriction_names(self) -> str:
        first, second = (part._restriction_names() for part in self._parts)
        return f"{first}, in both" if first == second else f"{first} in a; {second} in b"

    def _title(self) -> str:
        return "".join(self._formula())

    def _formula(self) -> tuple[str, str]:
        """The expression, and what its letters stand for."""
        first, second = (part._title() for part in self._parts)
        return f"a {self._symbol} b", f", with a = {first} and b = {second}"

    def _bin_frame(self) -> None:
        return None

    def _curves(self, witnesses: Any) -> Any:
        if witnesses is not False and not isinstance(witnesses, Mapping):
            raise InputError(
                keyword("witnesses", witnesses) + " would draw functions of another quantity.",
                "Plot the bounds that this was computed from.",
            )
        return super()._curves(witnesses)


@dataclass(frozen=True, eq=False, repr=False)
class Rescaled(Change):
    """Bounds after arithmetic with a number. It has one part, and a `Step` as `_combine`."""

    @classmethod
    def of(cls, part: Bounds, step: Step) -> Rescaled:
        own = part._solution
        valid = step(own.valid)
        if np.isnan(valid).all():
            raise UndefinedError(
                f"{part._title()} is exactly zero, so nothing can be divided by it."
            )
        room = step.of_errors(own.tolerance + np.zeros_like(valid), own.valid).min(axis=0)
        solution = replace(own, valid=valid, attained=step(own.attained), tolerance=room)
        return cls(
            part._problem, replace(part._result, solution=solution), (part,), step.formula, step
        )

    @property
    def data(self) -> Any:
        return self._parts[0].data

    def binding(self) -> NoReturn:
        raise InputError("These bounds came from arithmetic.", "Ask the bounds before it.")

    def _witness(self, end: int, position: int) -> Any:
        step: Any = self._combine
        return self._parts[0]._witness(1 - end if step.reverses else end, position)

    def _restriction_names(self) -> str:
        return self._parts[0]._restriction_names()

    def _formula(self) -> tuple[str, str]:
        (part,) = self._parts
        if isinstance(part, Change):
            inner, letters = part._formula()
            return self._symbol.format(inner), letters
        return self._symbol.replace("({})", "{}").format(part._title()), ""


def difference(a: Bounds, b: Bounds) -> Bounds:
    """Bounds on a − b, for two separate populations. They are sharp if those of both are.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> table = tr.Table.from_counts([[700, 300], [300, 700]], fixed_margins=True)
        >>> other = tr.Table.from_counts([[500, 500], [500, 500]], fixed_margins=True)
        >>> a, b = (sb.bound(t, tr.Cell(1, 1), [tr.MaxError(0.05)]) for t in (table, other))
        >>> change = sb.difference(a, b)
        >>> print(f"[{change.lower:.2f}, {change.upper:.2f}]")
        [0.10, 0.30]
    """
    return _change(a, b, "-", subtract)


def ratio(a: Bounds, b: Bounds) -> Bounds:
    """Bounds on a / b, for two separate populations. If b can be zero, an end may be infinite.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> table = tr.Table.from_counts([[700, 300], [300, 700]], fixed_margins=True)
        >>> other = tr.Table.from_counts([[500, 500], [500, 500]], fixed_margins=True)
        >>> a, b = (sb.bound(t, tr.Cell(1, 1), [tr.MaxError(0.05)]) for t in (table, other))
        >>> percent = 100 * (sb.ratio(a, b) - 1)
        >>> print(f"[{percent.lower:.1f}, {percent.upper:.1f}]")
        [18.2, 66.7]
    """
    return _change(a, b, "/", divide)


def _change(
    a: Bounds, b: Bounds, symbol: str, combine: Callable[[Floats, Floats], Floats]
) -> Bounds:
    for name, part in (("a", a), ("b", b)):
        if not isinstance(part, Bounds):
            raise InputError(keyword(name, part) + " is not a result of bound().", "Pass one.")
    if a._entries.axes and b._entries.axes and not a._entries.equals(b._entries):
        raise InputError(
            f"a and b have different entries (shapes {a._entries.shape} and {b._entries.shape}, "
            "or other labels).",
            "Bound the same classes or points in both.",
        )
    first, second = a._solution, b._solution
    valid, attained = combine(first.valid, second.valid), combine(first.attained, second.attained)
    if np.isnan(valid).all():
        cause = "b is exactly zero, or " * (symbol == "/")
        raise UndefinedError(
            f"a {symbol} b is undefined: in every entry, {cause}a or b is itself undefined. "
            + ("Use difference." if cause else "Merge classes or groups.")
        )
    notes = tuple(
        Note.of(note).within(f"{name}: ")
        for name, part in (("a", a), ("b", b))
        for note in part.notes
    )
    if {leaf.data._identity for leaf in leaves(a)} & {leaf.data._identity for leaf in leaves(b)}:
        attained = np.full_like(valid, np.nan)
        fact = "Not sharp: a and b describe the same data, so their ends may not be reachable"
        advice = "Bound the change as one target instead."
        notes += (Note(f"{fact} together.", advice=advice, essential=True),)
    methods = {a.method, b.method}
    method = next(name for name in ("published", "solver", "closed_form") if name in methods)
    tolerance = first.tolerance + second.tolerance
    if symbol == "/":
        with np.errstate(all="ignore"):
            size, divisor = np.abs(valid).min(axis=0), np.abs(second.valid).max(axis=0)
            tolerance = (first.tolerance + size * second.tolerance) / divisor
    solution = Solution(
        valid, attained, method, misfit=max(a.misfit, b.misfit), tolerance=tolerance
    )
    entries = a._entries if a._entries.axes else b._entries
    return Change(a._problem, Result(solution, entries, notes), (a, b), symbol, combine)
