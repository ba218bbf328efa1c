"""Back ends behind one interface. Each imports its library only when first made."""

from __future__ import annotations

from collections.abc import Callable

from .._program import Program
from .base import Answer, Backend
from .clarabel import CAUTIOUS, Clarabel, conic
from .cuts import Cuts
from .highs import Highs, HighsInteriorPoint
from .ortools import Glop, Pdlp
from .scip import Search, branch_and_bound

BACKENDS: dict[str, Callable[[Program, float | None], Backend]] = {
    "highs": Highs,
    "highs-ipm": HighsInteriorPoint,
    "glop": Glop,
    "pdlp": Pdlp,
    "clarabel": Clarabel,
}

__all__ = [
    "BACKENDS",
    "CAUTIOUS",
    "Answer",
    "Backend",
    "Clarabel",
    "Cuts",
    "Highs",
    "Search",
    "branch_and_bound",
    "conic",
]
