"""The errors and warnings that the library raises."""

from __future__ import annotations

from typing import Any


class SharpBoundsError(Exception):
    """Base of every error that the library raises on purpose."""


class InputError(SharpBoundsError, ValueError):
    """An argument cannot be used. The message names it, its value and the fix.

    Attributes:
        argument: The name of the argument at fault, if a single one is. Otherwise None.
        value: What it was given.
        fix: What to do instead: the end of the message.
    """

    def __init__(self, problem: Any = "", fix: Any = "", *more: Any) -> None:
        super().__init__(f"{problem} {fix}" if fix else f"{problem}", *more)
        self.argument: str | None = getattr(problem, "argument", None)
        self.value, self.fix = getattr(problem, "value", None), fix

    def within(self, where: str) -> InputError:
        """The same error, with `where` in front of its message."""
        self.args = (f"{where}{self}",)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        # The value may be a lambda or a whole data set, which should not leave a worker.
        return type(self), self.args, {"argument": self.argument, "fix": self.fix}


class SolverError(SharpBoundsError):
    """No back end gave an answer that passed the numerical checks."""


class RefutedError(SharpBoundsError):
    """No population meets both the data and the restrictions.

    Attributes:
        restrictions: A minimal set that conflicts with the data: drop any one and the rest fit.
        smallest_rate: Where that set holds an error cap, the smallest rate at which all the
            stated restrictions fit. None if there is no cap, or no rate fits.
    """

    def __init__(
        self, message: str, restrictions: tuple[Any, ...] = (), smallest_rate: float | None = None
    ) -> None:
        super().__init__(message)
        self.restrictions = restrictions
        self.smallest_rate = smallest_rate


class MisfitWarning(UserWarning):
    """The data break the restrictions, so the bounds describe the closest fit."""


class DataWarning(UserWarning):
    """The data were used as given, but something in them deserves a look."""


class UndefinedError(InputError):
    """The target conditions on something that the data leave empty."""
