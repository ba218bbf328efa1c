"""One allowance of time for a solve and everything that is tried on its behalf."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ._status import OutOfTime

_END: ContextVar[float] = ContextVar("deadline", default=math.inf)
# Some back ends reject a longer limit. It is thirty years.
_LONGEST = 1e9


@contextmanager
def deadline(seconds: float | None) -> Iterator[None]:
    """Solves within share these seconds. An earlier deadline still holds."""
    end = math.inf if seconds is None else time.monotonic() + seconds
    token = _END.set(min(_END.get(), end))
    try:
        yield
    finally:
        _END.reset(token)


def seconds_left(limit: float | None = None) -> float:
    """What one run of a back end may take."""
    left = min(_END.get() - time.monotonic(), _LONGEST)
    return max(left if limit is None else min(left, limit), 0.0)


def require_time(limit: float | None = None) -> None:
    if not seconds_left(limit):
        raise OutOfTime
