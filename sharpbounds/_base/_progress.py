"""A progress bar that shows only on long runs, and only to a person."""

from __future__ import annotations

import sys
from typing import Any, Self

_DELAY_SECONDS = 1.0


class Progress:
    """Counts finished steps. Use it as a context manager."""

    def __init__(self, unit: str, total: int = 0) -> None:
        self._bar: Any = None
        if _is_watched():
            from tqdm.auto import tqdm

            self._bar = tqdm(total=total, unit=f" {unit}", delay=_DELAY_SECONDS, leave=False)

    def expect(self, steps: int) -> None:
        if self._bar is not None:
            self._bar.total += steps

    def advance(self, steps: int) -> None:
        if self._bar is not None:
            self._bar.update(steps)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    in_notebook = getattr(shell, "kernel", None) is not None
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())
