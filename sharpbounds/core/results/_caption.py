"""What goes around a tidy frame: as plain text has it, and in a reader's words."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ... import report
from ..._base import Note
from ..model import Problem, Variables, name_of, words_of


@dataclass(frozen=True)
class Words:
    """How a reader is told of some problems.

    Attributes:
        phrases: The words for each restriction and target, by its name in plain text.
        variables: The names that all the data share, and the part of the subgroup that they do.
    """

    phrases: Mapping[str, str] = field(default_factory=dict)
    variables: Variables = field(default_factory=Variables)

    @classmethod
    def of(cls, problems: Sequence[Problem]) -> Words:
        # Thousands of problems may share their parts and names.
        parts = {id(part): (part, p.data) for p in problems for part in (p.target, *p.restrictions)}
        every = list(dict.fromkeys(problem.data.variables for problem in problems))
        x, y = (
            names.pop() if len(names) == 1 else ""
            for names in ({own.x for own in every}, {own.y for own in every})
        )
        subgroups = [own.subgroup.split(", ") for own in every]
        shared = [who for who in subgroups[0] if all(who in own for own in subgroups)]
        phrases = {name_of(part): words_of(part, data.named(x, y)) for part, data in parts.values()}
        return cls(phrases, Variables(x, y, ", ".join(shared)))

    def __call__(self, text: str) -> Note:
        """`text` for a table or figure, with each call replaced by its words."""
        note = Note.of(text)
        # A user's name may be an everyday word, and is replaced only where a name is expected.
        lists_names = note.essential and ": " in note.printed
        names = [name for name in self.phrases if name in note.printed]
        names = [name for name in names if lists_names or name.endswith(")")]
        if not names:
            return note
        one = rf"(?<!\w)(?:{'|'.join(map(re.escape, sorted(names, key=len, reverse=True)))})(?!\w)"
        printed = re.sub(
            rf"{one}(?:(?:, | and ){one})*(?!:)",
            lambda run: "; ".join(self.phrases[name] for name in re.findall(one, run[0])),
            note.printed,
        )
        return Note(printed, essential=note.essential)


@dataclass(frozen=True)
class Caption:
    """A tidy frame's title, key columns and notes. The rest is for LaTeX, HTML and figures alone.

    Attributes:
        words: What turns the title and notes into a reader's words.
        asides: Notes that plain text has no need of.
        cases: Each case's notes, by its values of the first keys.
        envelopes: Each case's bounds, likewise, if they are a function of x.
        names: What to call a key column.
    """

    title: str
    keys: tuple[Hashable, ...]
    notes: tuple[str, ...]
    words: Words = field(default_factory=Words)
    asides: tuple[str, ...] = ()
    cases: Mapping[tuple[Any, ...], tuple[str, ...]] = field(default_factory=dict)
    envelopes: Mapping[tuple[Any, ...], Any] = field(default_factory=dict)
    names: Mapping[Hashable, str] = field(default_factory=dict)

    def arguments(self) -> dict[str, Any]:
        return {"title": self.title, "keys": self.keys, "notes": self.notes}

    def heading(self) -> str:
        kind, on, subject = Note.of(self.title).printed.partition(" on ")
        worded = self.words(Note(f": {subject}", essential=True)).printed.removeprefix(": ")
        worded = re.sub(
            r"with a = (.+) and b = \1$", r"where a and b are \1 in two samples", worded
        )
        subgroup = self.words.variables.subgroup
        return kind + on + worded + f" (subgroup: {subgroup})" * bool(subgroup)

    def footer(self, detail: str, *more: str) -> list[Note]:
        """The notes that a table or figure has room for."""
        names = self.key_names()
        columns = map(report.labels, self.case_columns(self.cases))
        cases = {
            tuple(
                report.heading([k], [v], names) for k, v in zip(self.keys, key, strict=False)
            ): map(self.words, notes)
            for key, notes in zip(zip(*columns, strict=True), self.cases.values(), strict=True)
        }
        notes = [*map(self.words, self.notes + self.asides), *report.by_case(cases), *more]
        # What holds for both sides of a change is said once.
        told = {Note.of(note).printed for note in notes}
        for at, note in enumerate(map(Note.of, notes)):
            text = note.printed[3:]
            if note.printed[:3] in ("a: ", "b: ") and {f"a: {text}", f"b: {text}"} <= told:
                notes[at] = Note(text, essential=note.essential)
        return report.chosen(notes, detail)

    def case_columns(self, cases: Iterable[tuple[Any, ...]]) -> list[list[Any]]:
        """The `labels` of each key that tells some cases apart."""
        return list(map(self.labels, self.keys, zip(*cases, strict=True)))

    def labels(self, key: Hashable, values: Iterable[Any]) -> list[Any]:
        """A key column's values, with calls in words unless that would confuse two of them."""
        given = list(values)
        if key not in ("target", "restrictions"):
            return given
        worded = {
            own: self.words(own).printed if isinstance(own, str) else own for own in set(given)
        }
        return [worded[own] for own in given] if len(set(worded.values())) == len(worded) else given

    def key_names(self) -> dict[Hashable, str]:
        x, y = _capital(self.words.variables.x), _capital(self.words.variables.y)
        own = {"origin": x or "Origin", "destination": y or "Destination", "x": x or "x"}
        return {**own, **self.names}  # type: ignore[dict-item]


def _capital(name: str) -> str:
    """A phrase starts with a capital. What may be a column's name stays as it was typed."""
    return name[:1].upper() + name[1:] if name.count(" ") > 1 else name
