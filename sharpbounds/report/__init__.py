"""Tables and plots, drawn from plain frames.

Every function takes a tidy frame: key columns, then `lower` and `upper`, and optionally
`ci_lower` and `ci_upper`, `attained_lower` and `attained_upper`, and `status`.
"""

from ._entries import MATRIX_KEYS as MATRIX_KEYS
from ._entries import labels as labels
from ._entries import one_line as one_line
from ._envelope import plot_envelope
from ._export import to_csv, to_json
from ._figure import ENDINGS as ENDINGS
from ._figure import LITERAL as LITERAL
from ._figure import captioned as captioned
from ._figure import load_pyplot as load_pyplot
from ._figure import new_axes as new_axes
from ._figure import save_figure
from ._html import to_html
from ._intervals import plot_intervals, plot_narrowing
from ._keys import assigned as assigned
from ._keys import heading as heading
from ._keys import kinds_of as kinds_of
from ._latex import latex_of as latex_of
from ._latex import to_latex
from ._layout import Layout as Layout
from ._layout import Panel as Panel
from ._marks import MARKERS as MARKERS
from ._matrix import plot_matrix
from ._notes import by_case as by_case
from ._notes import chosen as chosen
from ._paths import plot_path
from ._series import MOST_SERIES as MOST_SERIES
from ._text import text_of as text_of
from ._text import to_text

__all__ = [
    "plot_envelope",
    "plot_intervals",
    "plot_matrix",
    "plot_narrowing",
    "plot_path",
    "save_figure",
    "to_csv",
    "to_html",
    "to_json",
    "to_latex",
    "to_text",
]
