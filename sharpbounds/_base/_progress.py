"""A progress bar that shows only on long runs, and only to a person."""

from __future__ import annotations

import sys
import threading
from contextvars import ContextVar
from typing import Any, Self

_DELAY_SECONDS, _BEAT_SECONDS = 1.0, 0.5
# Whether some caller already shows that work is going on.
IS_SHOWN = ContextVar("is_shown", default=False)


class Progress:
    """Counts finished steps, and keeps its clock running during a long one.

    Use it as a context manager. With no `unit` it is the clock alone, unless a caller has a bar.
    """

    def __init__(self, unit: str = "", total: int = 0) -> None:
        self._bar: Any = None
        if (unit or not IS_SHOWN.get()) and _is_watched():
            from tqdm.auto import tqdm

            look: Any = {"unit": f" {unit}"} if unit else {"bar_format": "Working: {elapsed}"}
            self._bar = tqdm(total=total, delay=_DELAY_SECONDS, leave=False, miniters=0, **look)
            self._lock, self._is_done = threading.Lock(), threading.Event()
            threading.Thread(target=self._beat, daemon=True).start()

    def expect(self, steps: int) -> None:
        if self._bar is not None:
            self._bar.total += steps

    def advance(self, steps: int) -> None:
        if self._bar is not None:
            with self._lock:
                self._bar.update(steps)

    def _beat(self) -> None:
        while not self._is_done.wait(_BEAT_SECONDS):
            self.advance(0)

    def __enter__(self) -> Self:
        self._token = IS_SHOWN.set(True)
        return self

    def __exit__(self, *_: object) -> None:
        IS_SHOWN.reset(self._token)
        if self._bar is not None:
            self._is_done.set()
            with self._lock:
                self._bar.close()


def _is_watched() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    in_notebook = getattr(shell, "kernel", None) is not None
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())
