"""Assumptions, as constraints on a model."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from ..._base import InputError, keyword
from ._naming import Named, is_builtin


class Restriction(Named, ABC):
    """An assumption. Subclass it and write `constraints`.

    Results call it by its `name` attribute if it has one, and otherwise by its repr.
    """

    family_name: ClassVar[str | None] = None
    # The field, if any, that a compiled program can change without compiling again.
    tunable_field: ClassVar[str | None] = None
    is_error_cap: ClassVar[bool] = False

    @abstractmethod
    def constraints(self, model: Any) -> list[Any]:
        """Convex cvxpy constraints on the expressions that `model` offers."""

    def _setting(self) -> float | None:
        value = (
            getattr(self, self.tunable_field) if self.tunable_field and is_builtin(self) else None
        )
        return value if isinstance(value, float) and value < float("inf") else None

    def _set_to(self, value: float) -> Self:
        assert self.tunable_field and dataclasses.is_dataclass(self)
        return dataclasses.replace(self, **{self.tunable_field: value})


@dataclass(frozen=True, repr=False)
class Custom(Restriction):
    """A restriction from a function that takes the model and returns cvxpy constraints."""

    function: Callable[[Any], Any]
    name: str = ""

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(
                keyword("function", self.function) + " cannot be called.",
                "Pass a function of the model, such as lambda model: [model.joint[0, 0] >= 0.1].",
            )
        if not isinstance(self.name, str):
            raise InputError(keyword("name", self.name) + " is not text.", "Pass a string.")

    def __repr__(self) -> str:
        return f"Custom({self.name or getattr(self.function, '__name__', 'function')})"

    def constraints(self, model: Any) -> list[Any]:
        result: list[Any] = self.function(model)
        return result
