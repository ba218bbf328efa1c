"""Tables as HTML, for notebooks."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from html import escape
from typing import Any

import pandas as pd

from ._arrange import Digits, arranged
from ._entries import one_line
from ._keys import Names
from ._layout import Panel
from ._notes import printed

# These classes stop a notebook's MathJax from reading "$10 to $20" as a formula.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def to_html(
    frame: pd.DataFrame,
    *,
    keys: Sequence[Hashable],
    title: str,
    notes: Sequence[str] = (),
    digits: Digits = None,
    max_rows: int | None = 40,
    rows: Any = None,
    columns: Any = None,
    panels: Any = None,
    names: Names = None,
) -> str:
    """A tidy frame as an HTML fragment. The arguments are those of `to_latex`."""
    places = {"rows": rows, "columns": columns, "panels": panels}
    layout = arranged(
        frame, keys, notes, places=places, names=names, digits=digits, max_rows=max_rows
    )
    return "\n".join(
        [
            f'<div class="sharpbounds {_NO_MATH}">',
            f"<p><strong>{_text(printed(title))}</strong></p>",
            *(_table(panel) for panel in layout.panels),
            *(f"<div><small>{_text(note)}</small></div>" for note in layout.notes),
            "</div>",
        ]
    )


def _table(panel: Panel) -> str:
    lines = ['<table style="white-space: nowrap">', "<thead>"]
    for level in range(len(panel.spanners)):
        spans = "".join(
            f'<th colspan="{span}" style="text-align: center">{_text(text)}</th>'
            for text, _, span in panel.spans(level)
        )
        lines.append(f"<tr>{'<th></th>' * panel.stubs}{spans}</tr>")
    header = "".join(f"<th>{_text(name)}</th>" for name in panel.header)
    lines += [f"<tr>{header}</tr>", "</thead>", "<tbody>"]
    for row in panel.rows:
        if isinstance(row, str):
            across = f'colspan="{len(panel.header)}" style="text-align: left"'
            lines.append(f"<tr><th {across}><em>{_text(row)}</em></th></tr>")
            continue
        cells = ["<br>".join(map(_text, cell)) for cell in row]
        stubs = "".join(f"<th>{cell}</th>" for cell in cells[: panel.stubs])
        values = "".join(f"<td>{cell}</td>" for cell in cells[panel.stubs :])
        lines.append(f"<tr>{stubs}{values}</tr>")
    return "\n".join([*lines, "</tbody>", "</table>"])


def _text(value: object) -> str:
    return escape(one_line(value))
