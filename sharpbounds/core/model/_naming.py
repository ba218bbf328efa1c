"""How restrictions and targets are named in results and messages."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any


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
