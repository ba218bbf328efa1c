"""Fitting a table to a page: the size of type, wrapped labels, blocks of columns and page breaks.

Lengths are in points, and estimated for Computer Modern, which is wider than Times.
"""

from __future__ import annotations

import itertools
import math
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ._layout import Cell, Panel, Row, Span
from ._notes import MARKS

LEADING = 1.2
NOTE_SIZE = 8
_SIZES = {9: 9.3, 8: 8.55, 7: 8.0}  # small type is wide for its size
_EMS = {
    **dict.fromkeys("ijl.,:;'![]|", 0.28),
    **dict.fromkeys(" ft-", 0.35),
    **dict.fromkeys("rsI()", 0.4),
    **dict.fromkeys("acegkovxyz0123456789", 0.5),
    **dict.fromkeys("bdhnpqu", 0.56),
    **dict.fromkeys("ABCDEFGHJKLNOPQRSTUVXYZw", 0.76),
}
# In order of preference: the stubs' share of the width, the type, and the gap between columns.
_PLANS = [(0.6, 9, 12), (0.6, 9, 7), (0.3, 9, 7), (0.3, 8, 7), (0.3, 7, 4), (0.1, 7, 4)]
TIGHT = 7  # at this size no space follows the comma in a pair
_THIN = 0.17
_ROW_GAP = 5.0
_RULES = 24.0


@dataclass
class Page:
    """One float: tables, each with its size of type and its gap between columns, and then notes."""

    tables: list[tuple[int, int, Panel]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def pages_of(
    panels: list[Panel], notes: list[str], caption: str, width: float, height: float
) -> list[Page]:
    """Every page explains the marks on it, and the last has all the notes."""
    footnotes = [note for note in notes if note[0] in MARKS]
    caption_lines = math.ceil(12 * _ems(f"Table 10 (continued): {caption}") / width + 0.1)
    room = height - 15 * caption_lines - 25
    reserved = min(_notes_height(footnotes, width), room / 3)
    if _notes_height(notes, width) < room / 3:
        reserved = _notes_height(notes, width)
    pages, used = [Page()], 0.0
    for size, gap, block in (fitted for panel in panels for fitted in _fitted(panel, width)):
        is_new, head = True, _head_height(block, size)
        for number, section in enumerate(_sections(block.rows)):
            # A panel starts a page if that keeps it whole, and so does a block.
            whole = _height(section if number else block.rows, size)
            if used and whole + head > room - reserved:
                whole = _height(section[:2], size)
            title = section[0] if isinstance(section[0], str) else ""
            for at, row in enumerate(section):
                needed = (_height([row], size) if at else whole) + is_new * head
                if used and used + needed > room - reserved and not (title and at == 1):
                    pages.append(Page())
                    used, is_new = 0.0, True
                if is_new:
                    again: list[Row | str] = [f"{title} (continued)"] if title and at else []
                    pages[-1].tables.append((size, gap, replace(block, rows=again)))
                    used, is_new = used + head + _height(again, size), False
                pages[-1].tables[-1][-1].rows.append(row)
                used += _height([row], size)
        if not block.rows:
            pages[-1].tables.append((size, gap, block))
    for page in pages[:-1]:
        marks = "".join(str(table.rows) for *_, table in page.tables)
        page.notes = [note for note in footnotes if note[0] in marks]
    for note in notes:
        if used and used + _notes_height([*pages[-1].notes, note], width) > room:
            pages.append(Page())
            used = 1.0
        pages[-1].notes.append(note)
    return pages


def _sections(rows: list[Row | str]) -> list[list[Row | str]]:
    sections: list[list[Row | str]] = []
    for row in rows:
        if isinstance(row, str) or not sections:
            sections.append([])
        sections[-1].append(row)
    return sections


def _height(rows: list[Row | str], size: int) -> float:
    lines = [row.count("\n") + 1 if isinstance(row, str) else max(map(len, row)) for row in rows]
    gaps = sum(count > 1 or isinstance(row, str) for count, row in zip(lines, rows, strict=True))
    return LEADING * size * sum(lines) + _ROW_GAP * gaps


def _head_height(panel: Panel, size: int) -> float:
    levels = [*panel.spanners, panel.header]
    lines = sum(1 + max(text.count("\n") for text in level) for level in levels)
    return LEADING * size * lines + 5 * len(panel.spanners) + _RULES


def _notes_height(notes: list[str], width: float) -> float:
    lines = math.ceil(1.05 * _SIZES[NOTE_SIZE] * _ems(" ".join(["Notes:", *notes])) / width)
    breaks = sum(note[0] in MARKS for note in notes)
    return LEADING * NOTE_SIZE * (lines + breaks) + 6 if notes else 0.0


def _fitted(panel: Panel, width: float) -> Iterator[tuple[int, int, Panel]]:
    """The panel in as few blocks of columns as it can take, in the largest type that allows it."""
    body = [row for row in panel.rows if not isinstance(row, str)]
    widest = [
        max((_ems(line) for row in body for line in row[at]), default=0.0)
        for at in range(len(panel.header))
    ]
    words = [
        _longest([name, *(str(line) for row in body if at < panel.stubs for line in row[at])])
        for at, name in enumerate(panel.header)
    ]
    spans = [line for row in body for cell in row for line in cell if isinstance(line, Span)]
    marks = 4 * max((len(span.mark) for span in spans), default=0)
    values = list(range(panel.stubs, len(widest)))
    levels = [dict(zip(values, level, strict=True)) for level in panel.spanners]
    plans = []
    for share, size, points in _PLANS:
        room, gap = (width - marks) / _SIZES[size], (points + marks) / _SIZES[size]
        saved = [0.0] * panel.stubs + [_THIN * (size == TIGHT)] * len(values)
        least = np.maximum(np.subtract(widest, saved), words).tolist()
        allowed = room * (share if values else 0.8) / max(panel.stubs, 1)
        stubs = [
            min(
                max(least[at], min(_ems(panel.header[at]), 10 * share / 0.3)),
                max(allowed, words[at]),
            )
            for at in range(panel.stubs)
        ]
        # As a last resort, words in the stubs are broken to leave room for one column.
        left = room - max(least[panel.stubs :], default=0) - gap * len(stubs)
        is_squeezed = sum(stubs) > left
        if is_squeezed:
            stubs = [max(wide * left / sum(stubs), 1) for wide in stubs]
        spare = room - sum(stubs) - gap * (len(stubs) - 1)
        blocks = _blocks(values, levels, [wide + gap for wide in least], spare)
        plans.append(
            ((is_squeezed * size, len(blocks)), blocks, size, points + marks, stubs, least, spare)
        )
    _, blocks, size, points, stubs, least, spare = min(plans, key=lambda plan: plan[0])
    gap = points / _SIZES[size]
    for block in blocks:
        own = [least[at] for at in block]
        extra = max(0, spare - sum(own) - gap * len(own)) / max(len(own), 1)
        yield size, points, _wrapped(panel, block, stubs, own, min(extra, 6), gap)


def _longest(texts: list[str]) -> float:
    """The width that keeps words whole, unless they are very long."""
    return min(max(map(_ems, " ".join(texts).split()), default=0), 10)


def _blocks(
    columns: list[int], levels: list[dict[int, str]], widths: list[float], room: float
) -> list[list[int]]:
    """Runs of columns that fit, as equal as can be, and cut between the highest spanners."""

    def fits(run: list[int]) -> bool:
        return len(run) < 2 or sum(widths[at] for at in run) <= room

    if fits(columns):
        return [columns]
    groups = [list(run) for _, run in itertools.groupby(columns, levels[0].get if levels else None)]
    for count in range(2, len(groups) + 1):
        step = math.ceil(len(groups) / count)
        runs = [[*itertools.chain(*groups[at : at + step])] for at in range(0, len(groups), step)]
        if all(map(fits, runs)):
            return runs
    return [block for group in groups for block in _blocks(group, levels[1:], widths, room)]


def _wrapped(
    panel: Panel, block: list[int], stubs: list[float], own: list[float], extra: float, gap: float
) -> Panel:
    """Some value columns of `panel`, with line breaks in whatever is wider than its place."""
    widths = [*stubs, *(wide + extra for wide in own)]
    kept = [*range(panel.stubs), *block]
    header = ["\n".join(_wrap(panel.header[at], widths[to])) for to, at in enumerate(kept)]
    levels = [[level[at - panel.stubs] for at in block] for level in panel.spanners]
    spanners = [
        [
            "\n".join(_wrap(text, sum(widths[start : start + span]) + gap * (span - 1)))
            for text, start, span in replace(panel, spanners=levels).spans(level)
            for _ in range(span)
        ]
        for level in range(len(levels))
    ]
    across = max(sum(stubs) + sum(own) + gap * (len(widths) - 1), 16)
    rows: list[Row | str] = []
    for row in panel.rows:
        if isinstance(row, str):
            rows.append("\n".join(_wrap(row, 0.95 * across)))
        else:
            cells: list[Cell] = [
                [piece for line in row[at] for piece in _wrap(str(line), wide)]
                for at, wide in enumerate(stubs)
            ]
            rows.append(cells + [row[at] for at in block])
    return Panel(header, rows, panel.stubs, spanners)


def _wrap(text: str, width: float) -> list[str]:
    if _ems(text) <= width + 1e-6:
        return [text]
    lines = [""]
    for word in text.split():
        if lines[-1] and _ems(f"{lines[-1]} {word}") > width + 1e-6:
            lines.append("")
        lines[-1] += " " * bool(lines[-1])
        for letter in word:
            if lines[-1] and _ems(lines[-1] + letter) > width + 1e-6:
                lines.append("")
            lines[-1] += letter
    return lines


def _ems(text: str | Span) -> float:
    if isinstance(text, Span):
        # In a formula the space after the comma is thin, and a minus or a power is wide.
        ends = text.lower + text.upper
        return _ems(f"{text.brackets},{ends}") + _THIN + 0.45 * ends.count("-") + ends.count("e")
    letters = unicodedata.normalize("NFD", text)
    return sum(_EMS.get(letter, 1.03) for letter in letters if not unicodedata.combining(letter))
