"""Ends with their labels, notes and output."""

from ._arithmetic import Arithmetic, Step
from ._bounds import Bounds
from ._changes import Change, difference, leaves, ratio
from ._entries import Entries, Shaped
from ._listing import BoundsFrame, stacked
from ._output import Caption, Printable
from ._result import Result, Unanswered, gaps, outcome_of, restriction_note, result_of

__all__ = [
    "Arithmetic",
    "Bounds",
    "BoundsFrame",
    "Caption",
    "Change",
    "Entries",
    "Printable",
    "Result",
    "Shaped",
    "Step",
    "Unanswered",
    "difference",
    "gaps",
    "leaves",
    "outcome_of",
    "ratio",
    "restriction_note",
    "result_of",
    "stacked",
]
