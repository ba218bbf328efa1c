"""Which notes a table or figure carries, and the marks that point to them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from .._base import Note, check
from ._entries import Entry, one_line

DETAIL = ("brief", "short", "all")
_ROOM = 320  # characters of ordinary notes in a short table
_NUMBER = re.compile(r"(?<![\w.])(\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]\d+)?)")

# By status: the mark, how a note that explains it starts, and the note for want of one.
_FOOTNOTES = {
    "misfit": (
        "†",
        "The data cannot meet",
        "A misfit: the bounds describe the closest fit to the data, and may be far too narrow.",
    ),
    "not sharp": (
        "‡",
        "Not proven sharp",
        "Counted as not sharp: no feasible point is known to attain these ends.",
    ),
    "rejected": (
        "§",
        "The data reject",
        "The restrictions are rejected, so the interval may miss the truth.",
    ),
    "refuted": ("", "Where refuted", "Where refuted, the data contradict the restrictions."),
    "failed": ("", "Where failed", "Where failed, the solver gave no answer."),
}
MARKS = "".join(mark for mark, _, _ in _FOOTNOTES.values())


def marks_of(entries: Iterable[Entry]) -> str:
    """The marks that any of `entries` needs."""
    flags = {flag for entry in entries for flag in entry.flags}
    return "".join(mark for status, (mark, _, _) in _FOOTNOTES.items() if status in flags)


def mark_of(status: str) -> str:
    return _FOOTNOTES[status][0] if status in _FOOTNOTES else ""


def printed(text: object) -> str:
    return one_line(text.printed if isinstance(text, Note) else text)


def footnoted(notes: Sequence[str], entries: Iterable[Entry]) -> list[str]:
    """`notes` as a reader sees them, and after them what each mark among `entries` means."""
    shown = [text for text in map(printed, notes) if text]
    flags = {flag for entry in entries for flag in entry.flags}
    for status, (mark, start, default) in _FOOTNOTES.items():
        if status in flags:
            own = [text for text in shown if _starts(text, start)]
            shown = [text for text in shown if text not in own]
            shown += [f"{mark} {text}".strip() for text in own or [default]]
    return shown


def chosen(notes: Iterable[str], detail: str) -> list[Note]:
    """The essential notes, with no others (`"brief"`), those that there is room for, or all."""
    check.one_of("notes", detail, DETAIL)
    room = {"brief": 0, "short": _ROOM}.get(detail, float("inf"))
    kept: dict[str, Note] = {}
    for note in map(Note.of, notes):
        if note.printed and note.printed not in kept:
            room -= 0 if note.essential else len(note.printed)
            if note.essential or room >= 0:
                kept[note.printed] = note
    return list(kept.values())


def by_case(cases: Mapping[tuple[str, ...], Iterable[str]]) -> list[Note]:
    """Each note once, after the cases that it is about unless that is all of them.

    Essential notes that differ only in their numbers become one, with a range for each number.
    """
    groups: dict[tuple[str, ...], dict[tuple[str, ...], Note]] = {}
    for name, own in cases.items():
        for note in map(Note.of, own):
            words = _NUMBER.split(note.printed)[::2] if note.essential else [note.printed]
            group = groups.setdefault(tuple(words), {})
            # Two such notes on one case are about different things.
            (groups.setdefault((note.printed,), {}) if name in group else group)[name] = note
    merged = []
    for group in sorted(groups.values(), key=lambda group: len(group) < len(cases)):
        notes, names = list(group.values()), list(group)
        text = _with_ranges([note.printed for note in notes])
        has_mark = any(mark and _starts(text, start) for mark, start, _ in _FOOTNOTES.values())
        if text and len(names) < len(cases) and not has_mark:
            text = f"For {_some_of(names, list(cases))}: {text}"
        merged.append(Note(text, essential=notes[0].essential))
    return merged


def _starts(note: str, start: str) -> bool:
    """A note on one side of a change has that side's letter first."""
    return re.sub("^([ab]: )*", "", note).startswith(start)


def _some_of(some: list[tuple[str, ...]], every: list[tuple[str, ...]]) -> str:
    """Cases by their keys, or by one key if that is enough."""
    names = [", ".join(filter(None, case)) for case in some]
    for at in range(len(some[0])):
        values = dict.fromkeys(case[at] for case in some)
        if len(values) < len(names) and sum(case[at] in values for case in every) == len(some):
            names = list(values)
    key = names[0].partition(": ")[0]
    if all(name.startswith(f"{key}: ") and ", " not in name for name in names):
        names = [names[0].replace(": ", " ", 1), *(name[len(key) + 2 :] for name in names[1:])]
    return "; ".join(names[:6]) + f" and {len(names) - 6:,} more" * (len(names) > 6)


def _with_ranges(texts: list[str]) -> str:
    pieces = []
    for versions in zip(*map(_NUMBER.split, dict.fromkeys(texts)), strict=True):
        if len(set(versions)) == 1:
            pieces.append(versions[0])
        else:
            ordered = sorted(versions, key=lambda number: float(number.replace(",", "")))
            pieces.append(f"{ordered[0]} to {ordered[-1]}")
    return "".join(pieces)
