"""Tables as plain text."""

from __future__ import annotations

import re
import sys
import textwrap
import unicodedata
from collections.abc import Hashable, Sequence

import pandas as pd

from ._entries import one_line
from ._layout import Layout, Panel, lay_out, lines_of
from ._symbols import ASCII, GREEK

_LONE_GREEK = re.compile(r"(?<![Ͱ-Ͽ])[Α-ω](?![Ͱ-Ͽ])")


def to_text(
    frame: pd.DataFrame,
    *,
    keys: Sequence[Hashable],
    title: str,
    notes: Sequence[str] = (),
    digits: int | None = None,
    max_rows: int | None = 40,
) -> str:
    """A tidy frame as aligned text that standard output can encode.

    Args:
        frame: The tidy frame.
        keys: Its key columns. `("origin", "destination")` gives a matrix.
        title: The first line.
        notes: Lines under the table.
        digits: Decimal places; None picks them from the size of the numbers.
        max_rows: A longer list loses its middle rows; None shows all. A matrix is always whole.
    """
    layout = lay_out(frame, keys, notes, digits=digits, max_rows=max_rows)
    return text_of(layout, title)


def text_of(layout: Layout, title: str) -> str:
    blocks = ["\n".join(_panel_lines(panel)) for panel in layout.panels]
    wrapped = [
        textwrap.fill(
            _prose(note),
            100,
            subsequent_indent="  ",
            break_on_hyphens=False,
            break_long_words=False,
        )
        for note in layout.notes
    ]
    return "\n".join(filter(None, [_prose(one_line(title)), "\n\n".join(blocks), *wrapped]))


def _panel_lines(panel: Panel) -> list[str]:
    body = [
        [_printable(str(part)) for part in line] for row in panel.rows for line in lines_of(row)
    ]
    if not panel.stubs:
        return [f"  {line[0]}" for line in body]
    header = [_printable(name) for name in panel.header]
    widths = [max(map(_width, column)) for column in zip(header, *body, strict=True)]

    def aligned(line: list[str]) -> str:
        cells = []
        for position, (text, width) in enumerate(zip(line, widths, strict=True)):
            padding = " " * (width - _width(text))
            cells.append(text + padding if position < panel.stubs else padding + text)
        return "  ".join(cells).rstrip()

    spanner = [" " * (widths[0] + 2) + level[0] for level in panel.spanners]
    rule = ["-" * width for width in widths]
    return spanner + [aligned(line) for line in (header, rule, *body)]


def _width(text: str) -> int:
    spacing = [c for c in text if unicodedata.category(c) != "Mn"]
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)


def _prose(text: str) -> str:
    spelled = _LONE_GREEK.sub(lambda match: GREEK.get(match[0], match[0]), text)
    return _printable(spelled.translate(str.maketrans(ASCII)))


def _printable(text: str) -> str:
    """`text`, with whatever standard output cannot encode spelled out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    spelled = "".join(
        c if c.encode(encoding, "ignore") else ASCII.get(c) or GREEK.get(c, c) for c in text
    )
    return spelled.encode(encoding, "backslashreplace").decode(encoding)
