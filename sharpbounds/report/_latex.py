"""Tables as LaTeX that needs only the booktabs package."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from .._base import InputError, check, keyword
from ._arrange import Digits, arranged
from ._entries import one_line
from ._keys import Names
from ._layout import Layout, Panel, Span, lines_of
from ._notes import MARKS, printed
from ._pages import LEADING, NOTE_SIZE, TIGHT, pages_of
from ._symbols import LATEX

PAGE = (4.75, 7.5)  # the smallest text block of LaTeX's standard classes, in inches
_POINTS = 72.27
_FLOATS = 12  # LaTeX can hold back only so many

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
    digits: Digits = None,
    max_rows: int | None = None,
    caption: str | None = None,
    label: str | None = None,
    rows: Any = None,
    columns: Any = None,
    panels: Any = None,
    names: Names = None,
    page: tuple[float, float] | None = None,
) -> str:
    """A tidy frame as a booktabs table, with bounds in brackets over intervals in parentheses.

    A table too wide for the page is set in blocks of columns. One too long continues in further
    floats.

    Args:
        frame: The tidy frame.
        keys: Its key columns. `origin` and `destination` make a matrix, and `restrictions` panels.
        title: The caption or, if `caption` is given, the first note.
        notes: Sentences under the table.
        digits: Decimal places, or a mapping from each target to its own. None picks them.
        max_rows: A longer list loses its middle rows; None shows all.
        caption: The caption, as plain text.
        label: The key for cross-references.
        rows: The key column, or a list of them, whose values make the rows.
        columns: Those that make the columns, outermost first.
        panels: Those that make the panels.
        names: What to call each key column.
        page: The width and height of the text, in inches. The default fits any standard class.
    """
    if caption is not None and title:
        notes = [title, *notes]
    places = {"rows": rows, "columns": columns, "panels": panels}
    layout = arranged(
        frame, keys, notes, places=places, names=names, digits=digits, max_rows=max_rows
    )
    return latex_of(layout, printed(title) if caption is None else caption, label, page)


def latex_of(
    layout: Layout, caption: str, label: str | None, page: tuple[float, float] | None = None
) -> str:
    if label is not None and re.search(r"[\\{}%#~$^&\n]", label):
        raise InputError(
            keyword("label", label) + " cannot be a LaTeX key.", "Pass one such as 'tab:mobility'."
        )
    inches = check.array("page", PAGE if page is None else page)
    if inches.shape != (2,) or not 2 <= inches.min() <= inches.max() <= 50:
        raise InputError(
            keyword("page", page) + " is not a width and height in inches, from 2 to 50.",
            f"Pass one such as {keyword('page', (6.5, 9))}.",
        )
    heading, lines = _escape(caption), []
    notes = [text for text in map(printed, layout.notes) if text]
    pages = pages_of(layout.panels, notes, caption, *(_POINTS * inches))
    for number, own in enumerate(pages):
        lines += [r"\clearpage"] * (number > 0 and number % _FLOATS == 0)
        lines += [rf"\begin{{table}}[{'!' * (len(pages) > 1)}htbp]", r"\centering"]
        if number:
            lines.append(rf"\tablename~\thetable{{}} (continued): {heading}\par")
        else:
            lines.append(rf"\caption{{{heading}}}" + (rf"\label{{{label}}}" if label else ""))
        for size, gap, panel in own.tables:
            spacing = rf"\setlength{{\tabcolsep}}{{{gap / 2:g}pt}}"
            spacing += rf"\thinmuskip={3 * (size != TIGHT)}mu"
            lines += [r"\medskip" + _font(size), spacing, *_tabular(panel), r"\par"]
        lines += [*_notes(own.notes), r"\end{table}"]
    return "\n".join(lines) + "\n"


def _font(size: int) -> str:
    return rf"\fontsize{{{size}}}{{{LEADING * size:g}}}\selectfont"


def _tabular(panel: Panel) -> list[str]:
    count = len(panel.header)
    alignment = "@{}" + "l" * panel.stubs + "c" * (count - panel.stubs) + "@{}"
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    for level in range(len(panel.spanners)):
        spans = panel.spans(level)
        for texts in _from_the_bottom([text for text, _, _ in spans]):
            cells = [
                rf"\multicolumn{{{span}}}{{c}}{{{_escape(text)}}}"
                for text, (_, _, span) in zip(texts, spans, strict=True)
            ]
            lines.append(" & ".join([""] * panel.stubs + cells) + r" \\")
        if level + 1 == len(panel.spanners) or len(panel.spans(level + 1)) > len(spans):
            lines.append("".join(rf"\cmidrule(lr){{{at + 1}-{at + n}}}" for _, at, n in spans))
    lines += [*map(_line, _from_the_bottom(panel.header)), r"\midrule"]
    for position, row in enumerate(panel.rows):
        follows_a_row = position and not isinstance(panel.rows[position - 1], str)
        if follows_a_row and (isinstance(row, str) or max(map(len, row)) > 1):
            lines.append(r"\addlinespace")
        if isinstance(row, str):
            across = rf"\multicolumn{{{count}}}{{@{{}}l@{{}}}}"
            lines += [rf"{across}{{\emph{{{_escape(text)}}}}} \\" for text in row.split("\n")]
        else:
            lines += map(_line, lines_of(row))
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _from_the_bottom(texts: list[str]) -> list[list[str]]:
    """Headings with line breaks as lines of a table, padded above."""
    padded = lines_of([list(reversed(text.split("\n"))) for text in texts])
    return [list(map(str, line)) for line in reversed(padded)]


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
    mark = rf"\rlap{{\textsuperscript{{{_escape(span.mark)}}}}}" if span.mark else ""
    return f"${span.brackets[0]}{lower}, {upper}{span.brackets[1]}${mark}"


def _notes(notes: list[str]) -> list[str]:
    if not notes:
        return []
    sentences = [
        r"\par " * (note[0] in MARKS and at > 0) + _escape(note + "." * (note[-1] not in ".?!"))
        for at, note in enumerate(notes)
    ]
    return [
        r"\smallskip",
        r"\begin{minipage}{\linewidth}\raggedright" + _font(NOTE_SIZE),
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
