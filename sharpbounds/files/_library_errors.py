"""Turning another library's failure to read a file into an InputError."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from .._base import InputError


@contextmanager
def reading(kind: str, fix: str = "Check that it is complete, or save it again.") -> Iterator[None]:
    """Report whatever the enclosed library raises on a damaged file; they share no base class."""
    try:
        yield
    except (InputError, ImportError, MemoryError, Warning):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"the file cannot be read as {kind} ({reason}).", fix) from error
