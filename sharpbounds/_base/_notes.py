"""Notes that know where they belong."""

from __future__ import annotations

from typing import Self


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
