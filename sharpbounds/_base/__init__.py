"""Errors, argument checks, limits, progress and workers. Everything else builds on these."""

from . import check, limits
from ._errors import (
    DataWarning,
    InputError,
    MisfitWarning,
    RefutedError,
    SharpBoundsError,
    SolverError,
    UndefinedError,
)
from ._notes import Note, warn
from ._parallel import in_batches
from ._progress import Progress
from ._wording import (
    Wording,
    keyword,
    phrase,
    rounded,
    show,
    show_pvalue,
    suggest,
    typed,
    typed_fractions,
    typed_shares,
    worded,
)
from .check import Floats, Ints, Seed

__all__ = [
    "DataWarning",
    "Floats",
    "InputError",
    "Ints",
    "MisfitWarning",
    "Note",
    "Progress",
    "RefutedError",
    "Seed",
    "SharpBoundsError",
    "SolverError",
    "UndefinedError",
    "Wording",
    "check",
    "in_batches",
    "keyword",
    "limits",
    "phrase",
    "rounded",
    "show",
    "show_pvalue",
    "suggest",
    "typed",
    "typed_fractions",
    "typed_shares",
    "warn",
    "worded",
]
