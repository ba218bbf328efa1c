"""Tables as HTML, for notebooks."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from html import escape

import pandas as pd

from ._entries import one_line
from ._layout import Panel, lay_out

# These classes stop a notebook's MathJax from reading "$10 to $20" as a formula.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def to_html(
    frame: pd.DataFrame,
    *,
    keys: Sequence[Hashable],
    title: str,
    notes: Sequence[str] = (),
    digits: int | None = None,
    max_rows: int | None = 40,
) -> str:
    """A tidy frame as an HTML fragment. The arguments are those of `to_text`."""
    layout = lay_out(frame, keys, notes, digits=digits, max_rows=max_rows, stacked=False)
    return "\n".join(
        [
            f'<div class="sharpbounds {_NO_MATH}">',
            f"<p><strong>{_text(title)}</strong></p>",
            *(_table(panel) for panel in layout.panels),
            *(f"<div><small>{_text(note)}</small></div>" for note in layout.notes),
            "</div>",
        ]
    )


def _table(panel: Panel) -> str:
    lines = ['<table style="white-space: nowrap">', "<thead>"]
    if panel.spanner:
        lines.append(
            f'<tr><th></th><th colspan="{len(panel.header) - 1}" style="text-align: center">'
            f"{_text(panel.spanner)}</th></tr>"
        )
    header = "".join(f"<th>{_text(name)}</th>" for name in panel.header)
    lines += [f"<tr>{header}</tr>", "</thead>", "<tbody>"]
    for row in panel.rows:
        cells = ["<br>".join(map(_text, cell)) for cell in row]
        stubs = "".join(f"<th>{cell}</th>" for cell in cells[: panel.stubs])
        values = "".join(f"<td>{cell}</td>" for cell in cells[panel.stubs :])
        lines.append(f"<tr>{stubs}{values}</tr>")
    return "\n".join([*lines, "</tbody>", "</table>"])


def _text(value: object) -> str:
    return escape(one_line(value))
