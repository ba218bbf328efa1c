"""The interface that every back end meets."""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from .._program import Floats, Program
from .._status import Status, Unavailable

# A program with fewer coefficients is solved before anyone could press Ctrl-C.
_LARGE = 5_000


@dataclass(frozen=True, eq=False)
class Answer:
    """A back end's claim. A row's dual is positive where its lower bound binds."""

    status: Status
    point: Any = None
    duals: Any = None
    cone_values: Any = None
    cone_duals: Floats | None = None


class Backend(ABC):
    """Minimises one linear cost after another over a tidied program.

    Attributes:
        starts: Where a back end may keep warm starts for a later program of the same shape.
    """

    starts: dict[Any, Any] | None = None

    def __init__(self, program: Program, time_limit: float | None = None) -> None:
        self.time_limit = time_limit
        self.load(program)

    @abstractmethod
    def load(self, program: Program) -> None:
        """Change the program, keeping any warm start that still fits."""

    @abstractmethod
    def minimise(self, cost: Floats) -> Answer:
        """Solve for one cost vector."""


def interruptibly(solve: Callable[[], Any], stop: Callable[[], object], size: int) -> Any:
    """Python sees Ctrl-C only between its own steps, so a long solve runs on another thread."""
    if size < _LARGE:
        return solve()
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(solve).result()
    finally:
        stop()
        pool.shutdown(wait=False)


def require(module: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:
        raise Unavailable(
            f"The solver package {package} could not be loaded ({error}). "
            f"Reinstall it with: pip install --force-reinstall {package}"
        ) from error
