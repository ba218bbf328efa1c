"""Ends with their labels, notes and output."""

from ._arithmetic import Arithmetic, Step, folded, leaves
from ._bounds import Bounds
from ._caption import Caption, Words
from ._changes import Change, difference, ratio
from ._drawing import drawn
from ._entries import Entries, Shaped
from ._listing import BoundsFrame, Listing, stacked
from ._output import Printable
from ._result import Result, Unanswered, gaps, outcome_of, restriction_note, result_of

__all__ = [
    "Arithmetic",
    "Bounds",
    "BoundsFrame",
    "Caption",
    "Change",
    "Entries",
    "Listing",
    "Printable",
    "Result",
    "Shaped",
    "Step",
    "Unanswered",
    "Words",
    "difference",
    "drawn",
    "folded",
    "gaps",
    "leaves",
    "outcome_of",
    "ratio",
    "restriction_note",
    "result_of",
    "stacked",
]
