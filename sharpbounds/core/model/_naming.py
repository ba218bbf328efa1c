"""How variables, restrictions and targets are named in results and messages."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

_RANKED = {"x": "parent", "y": "child"}


@dataclasses.dataclass(frozen=True)
class Variables:
    """What tables and figures call a data set's variables. Blank where there is no name.

    Attributes:
        x: The origin of a transition, or what a mean is conditioned on.
        y: The destination, or the outcome.
        subgroup: Who the data describe, if not everyone.
    """

    x: str = ""
    y: str = ""
    subgroup: str = ""

    @classmethod
    def of(cls, x: object, y: object, subgroup: Any = None, *, ranks: str = "") -> Variables:
        """From column names, which count only if they are text.

        `subgroup` is as for `who`. `ranks` holds "x" and "y" for those that became ranks.
        """
        x, y = (
            (name if isinstance(name, str) and name else _RANKED[role] * (role in ranks))
            + " rank" * (role in ranks)
            for role, name in (("x", x), ("y", y))
        )
        return cls(x, y, cls.who(subgroup))

    @classmethod
    def of_table(cls, table: Any, *, ranks: str = "") -> Variables:
        """From the names of a DataFrame's axes. An array has none."""
        x, y = (getattr(getattr(table, axis, None), "name", None) for axis in ("index", "columns"))
        return cls.of(x, y, ranks=ranks)

    @staticmethod
    def who(subgroup: Any) -> str:
        """{column: value or values}, or the name of a true/false column, in words."""
        if not isinstance(subgroup, Mapping):
            return "" if subgroup is None else str(subgroup)
        return ", ".join(f"{name} = {_either(values)}" for name, values in subgroup.items())


def _either(values: Any) -> str:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return str(values)
    written = [str(value) for value in values]
    return " or ".join(sorted(written) if isinstance(values, set) else written)


class Named:
    """Prints as the call that would make it, without arguments left at their defaults."""

    def __repr__(self) -> str:
        arguments: list[str] = []
        owner: Any = self
        fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
        for field in sorted(fields, key=lambda field: bool(field.kw_only)):
            value = getattr(self, field.name)
            if not field.kw_only and value is not None:
                arguments.append(_written(value))
            elif field.kw_only and _written(value) != _written(field.default):
                arguments.append(f"{field.name}={_written(value)}")
        return f"{type(self).__name__}({', '.join(arguments)})"


def name_of(item: object) -> str:
    """An object's `name` if it has one, else its repr."""
    name = getattr(item, "name", None)
    return name if isinstance(name, str) and name else repr(item)


def words_of(part: Any, data: Any) -> str:
    """A restriction or target in words. Its `name` comes before words that it only inherits."""
    name = getattr(part, "name", None)
    is_named = isinstance(name, str) and name and "in_words" not in vars(type(part))
    return str(name if is_named else part.in_words(data))


def listed(items: Iterable[object]) -> str:
    names = [name_of(item) for item in items]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def _written(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, tuple | list):
        shown = [_written(part) for part in value[:6]] + ["..."] * (len(value) > 6)
        return f"[{', '.join(shown)}]"
    return getattr(value, "__name__", "function") if callable(value) else repr(value)
