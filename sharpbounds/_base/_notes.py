"""Notes that know where they belong, and those that are also warnings."""

from __future__ import annotations

import sys
import warnings
from typing import Self

from ._errors import DataWarning

# Frames of `contextlib` stand between a context manager and its caller.
_OURS = ("sharpbounds", "contextlib")


class Note(str):
    """A note that says whether a table or figure needs it. A plain string is an ordinary note.

    Args:
        fact: What a reader of the result should know.
        advice: What to pass to change it. It ends the string, but stays out of tables and figures.
        essential: Never omit it: a misfit, a rejection, or an end that may not be sharp or valid.
        printed: The fact as tables and figures put it, if that differs.
    """

    essential: bool
    printed: str

    def __new__(
        cls,
        fact: str = "",
        *,
        advice: str = "",
        essential: bool = False,
        printed: str | None = None,
    ) -> Self:
        note = super().__new__(cls, " ".join(filter(None, [fact, advice])))
        note.essential, note.printed = essential, str(fact) if printed is None else printed
        return note

    @classmethod
    def of(cls, text: str) -> Note:
        return text if isinstance(text, Note) else cls(text)

    def within(self, prefix: str) -> Note:
        """The same note, with `prefix` to say what it is about."""
        printed = self.printed and prefix + self.printed
        return Note(prefix + self, essential=self.essential, printed=printed)


def warn(*notes: str, category: type[Warning] = DataWarning) -> None:
    """Give each note as a warning at the user's own line, however deep the call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _OURS:
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(str(note), category, stacklevel=level)
