"""What is too large for exact arithmetic, and how it is refused."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sharpbounds_solvers import TooLarge

from .._base import InputError
from ..core import NotLinear

# Symbols that are free once the totals are allowed for, q among them. Quintiles have 17.
SYMBOLS = 20
# Terms in one end, and conditions.
TERMS = 300
# Rows times columns of the program.
COEFFICIENTS = 1_000_000
STEPS = 1.2e9


def at_most(limit: int, size: int, what: str) -> None:
    if size > limit:
        raise NotLinear(f"it has {size:,} {what}, over the limit of {limit:,}")


@contextmanager
def refusing() -> Iterator[None]:
    """Turn a reason into a whole message."""
    try:
        yield
    except (NotLinear, TooLarge) as reason:
        if isinstance(reason, TooLarge):
            reason = NotLinear("it has too many terms or cases to work through in a few seconds")
        raise InputError(
            f"No closed form can be derived or proved for this problem: {reason}.",
            "Test a formula for it on random cases with sharpbounds.verify, in Python.",
        ) from None
