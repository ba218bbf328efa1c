"""What restrictions and targets share."""

from __future__ import annotations

from abc import ABC
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from ..._base import InputError, keyword
from ._naming import Named, name_of


class Part(Named, ABC):
    """A restriction or a target.

    Attributes:
        family_name: The `Family.name` of the only data that it suits. None suits any.
        promises: The attributes that vouch for what its one method does. A subclass that rewrites
            that method gets their safe defaults back, unless it sets them itself.
    """

    family_name: ClassVar[str | None] = None
    promises: ClassVar[tuple[str, ...]] = ()
    _method: ClassVar[str]
    _is_rewritten: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        methods = {getattr(base, cls._method, None) for base in cls.__mro__}
        written = [m for m in methods if m and not getattr(m, "__isabstractmethod__", False)]
        cls._is_rewritten = len(written) > 1
        author = next(base for base in cls.__mro__ if cls._method in vars(base))
        for name in (*cls.promises, "in_words") if cls._is_rewritten else ():
            setters = [base for base in cls.__mro__ if name in vars(base)]
            if not issubclass(setters[0], author):
                setattr(cls, name, vars(setters[-1])[name])

    def check_data(self, data: Any) -> None:
        """Raise `InputError` for data that this makes no sense for."""

    def in_words(self, data: Any) -> str:
        """What tables and figures call it, as a phrase: "at most 10% misclassified".

        It is plain text, to stand in the middle of a sentence. `data.variables` names the columns.
        """
        return name_of(self)


@dataclass(frozen=True, repr=False)
class FromFunction:
    function: Callable[[Any], Any]
    name: str = ""

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(
                keyword("function", self.function) + " cannot be called.",
                "Pass a function of the model, such as lambda model: ...",
            )
        if not isinstance(self.name, str):
            raise InputError(keyword("name", self.name) + " is not text.", "Pass a string.")

    def __repr__(self) -> str:
        called = self.name or getattr(self.function, "__name__", "function")
        return f"{type(self).__name__}({called})"

    def in_words(self, data: Any) -> str:
        own = getattr(self.function, "__name__", "<").replace("_", " ")
        return self.name or ("a custom function" if own.startswith("<") else own)
