"""Tables as LaTeX that needs only the booktabs package."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import replace

import pandas as pd

from .._base import InputError, keyword
from ._entries import one_line
from ._layout import Layout, Panel, Row, Span, lay_out, lines_of
from ._symbols import LATEX

_PAGE_LINES = 40  # a taller float would run off the page

_ESCAPES = str.maketrans(
    {
        **{special: "\\" + special for special in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': "''",  # babel makes a bare one a command in several languages
        **LATEX,
    }
)


def to_latex(
    frame: pd.DataFrame,
    *,
    keys: Sequence[Hashable],
    title: str,
    notes: Sequence[str] = (),
    digits: int | None = None,
    max_rows: int | None = None,
    caption: str | None = None,
    label: str | None = None,
) -> str:
    """A tidy frame as a booktabs table, with bounds in brackets over intervals in parentheses.

    A table too long for one page continues in further floats.

    Args:
        frame: The tidy frame.
        keys: Its key columns. `("origin", "destination")` gives a matrix.
        title: The caption or, if `caption` is given, the first note.
        notes: Sentences under the table.
        digits: Decimal places; None picks them from the size of the numbers.
        max_rows: A longer list loses its middle rows; None shows all.
        caption: The caption, as plain text.
        label: The key for cross-references.
    """
    if label is not None and re.search(r"[\\{}%#~$^&\n]", label):
        raise InputError(
            keyword("label", label) + " cannot be a LaTeX key.", "Pass one such as 'tab:mobility'."
        )
    if caption is not None and title:
        notes = [title, *notes]
    layout = lay_out(frame, keys, notes, digits=digits, max_rows=max_rows, stacked=True)
    return latex_of(layout, title if caption is None else caption, label)


def latex_of(layout: Layout, caption: str, label: str | None) -> str:
    heading = _escape(caption)
    floats = []
    for number, page in enumerate(_pages(layout.panels)):
        lines = [r"\begin{table}[htbp]", r"\centering"]
        if number:
            lines.append(rf"{heading} (continued)\par")
        else:
            lines.append(rf"\caption{{{heading}}}" + (rf"\label{{{label}}}" if label else ""))
        crowded = any(len(panel.header) > 5 for panel in page)
        lines.append(r"\small" + (r"\setlength{\tabcolsep}{3pt}" if crowded else ""))
        for panel in page:
            lines += [r"\smallskip", *_tabular(panel), r"\par"]
        floats.append([*lines, *_notes(layout.notes), r"\end{table}"])
    return "\n".join(line for lines in floats for line in lines) + "\n"


def _pages(panels: list[Panel]) -> list[list[Panel]]:
    pages: list[list[Panel]] = [[]]
    for part in (part for panel in panels for part in _split(panel)):
        if pages[-1] and sum(_height(panel.rows) for panel in [*pages[-1], part]) > _PAGE_LINES:
            pages.append([])
        pages[-1].append(part)
    return pages


def _split(panel: Panel) -> list[Panel]:
    blocks: list[list[Row]] = [[]]
    for row in panel.rows:
        if _height([*blocks[-1], row]) > _PAGE_LINES:
            blocks.append([])
        blocks[-1].append(row)
    return [replace(panel, rows=rows) for rows in blocks]


def _height(rows: list[Row]) -> float:
    """Lines taken by a tabular, counting its head and the space between stacked rows."""
    heights = [max(map(len, row)) for row in rows]
    return 4 + sum(heights) + (0.4 * len(rows) if max(heights, default=1) > 1 else 0)


def _tabular(panel: Panel) -> list[str]:
    values = len(panel.header) - panel.stubs
    lines = [rf"\begin{{tabular}}{{{'l' * panel.stubs}{'c' * values}}}", r"\toprule"]
    if panel.spanner:
        lines.append(rf" & \multicolumn{{{values}}}{{c}}{{{_escape(panel.spanner)}}} \\")
        lines.append(rf"\cmidrule(l){{2-{values + 1}}}")
    lines += [_line(panel.header), r"\midrule"]
    spaced = any(len(cell) > 1 for row in panel.rows for cell in row)
    for position, row in enumerate(panel.rows):
        if position and spaced:
            lines.append(r"\addlinespace")
        lines += map(_line, lines_of(row))
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _line(parts: Sequence[str | Span]) -> str:
    text = " & ".join(_span(part) if isinstance(part, Span) else _escape(part) for part in parts)
    # The command that ends the line above would take a leading [ or * as its argument.
    return ("{}" if text.lstrip().startswith(("[", "*")) else "") + text + r" \\"


def _span(span: Span) -> str:
    lower, upper = (
        re.sub(r"e([+-]\d+)", lambda power: rf"\times 10^{{{int(power[1])}}}", end)
        .replace("inf", r"\infty")
        .replace("nan", r"\cdot")
        for end in (span.lower, span.upper)
    )
    return f"{span.prefix}${span.brackets[0]}{lower}, {upper}{span.brackets[1]}$"


def _notes(notes: list[str]) -> list[str]:
    if not notes:
        return []
    sentences = [_escape(note if note.endswith((".", "?", "!")) else f"{note}.") for note in notes]
    return [
        r"\smallskip",
        r"\begin{minipage}{0.9\linewidth}\footnotesize",
        r"\emph{Notes:}",
        *sentences,
        r"\end{minipage}",
    ]


def _escape(text: str) -> str:
    composed = unicodedata.normalize("NFC", one_line(text))
    # A letter that still carries a bar or a hat, as in the papers' symbols, has no single glyph.
    pieces = re.split("(.[\u0302\u0304])", composed)
    accents = {"\u0302": r"\hat", "\u0304": r"\bar"}
    return "".join(
        rf"${accents[piece[1]]}{{\mbox{{{piece[0].translate(_ESCAPES)}}}}}$"
        if position % 2
        else re.sub("-(?=-)", "-\0", piece).translate(_ESCAPES).replace("\0", "{}")
        for position, piece in enumerate(pieces)
    )
