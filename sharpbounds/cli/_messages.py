"""Notes, warnings and errors on standard error, worded for the command line."""

from __future__ import annotations

import shlex
import sys
from typing import Any

import numpy as np

from .._base import DataWarning, MisfitWarning, Wording, show

# Python advice in the library's messages, and the same advice in flags.
_PHRASES = {
    "read the file with": "pass",
    "read it with": "pass",
    "Build it with": "Pass",
    "Build the table with": "Pass",
    " or set it to NaN": "",
    " or leave it out with columns=": "",
    ", or leave the column out with columns=": "",
    ", or use an ordered categorical": "",
    " Pass columns= to check the ones you use.": "",
    " to Table.from_matrix or Table.from_counts": "",
    " to JointBins": "",
    "to Table.from_counts": "with --counts in place of --weights",
    "to JointBins": "with --counts in place of --weights",
    "Use Bins.from_shares with": "Pass --bin-shares and --bin-means with",
    "Bins.from_rates": "--population and --rate",
    "classes=Quantiles(k) or classes=Cutoffs(...)": "--quantiles K or --cutoffs X",
    "use Bins.from_frame": "start from microdata",
    "Use from_shares": "Use --bin-shares",
    "Build a JointBins, not Bins": "Pass --parent and --child, or --counts, without --within",
    "Subsample()": "--ci-method subsample",
    "ChiSquare()": "--ci-method chi-square",
    "specification_test": "--specification-test",
    "Report profile_interval": "Report the intervals",
    "Projection()": "--ci-method projection",
    "Bound At(x) or Envelope()": "Bound --at or --envelope",
    "[lowest, ..., highest]": " LOWEST ... HIGHEST",
}
# Values that a flag of their own stands for.
_SWITCHES = {
    ("header", "False"): "--no-header",
    ("keep_case", "True"): "--keep-case",
    ("fixed_margins", "False"): "no --fixed-margins",
    ("method", "'closed_form'"): "--method closed-form",
}


class Messages(Wording):
    """Says each thing once, with flags in place of Python's keywords.

    Attributes:
        flags: The flag for each of the library's keywords.
        column_flags: The flag that named each column.
        warnings: Those so far, for the notes of a table or figure.
    """

    def __init__(self) -> None:
        self.flags: dict[str, str] = {}
        self.column_flags: dict[str, str] = {}
        self.warnings: list[str] = []
        self._said: set[str] = set()

    def note(self, text: str) -> None:
        self._say("note", text)

    def show(self, warning: Warning | str) -> None:
        """Another library's warning is about the software, and has no place under a table."""
        if isinstance(warning, DataWarning | MisfitWarning):
            self.warnings.append(str(warning))
        self._say("warning", str(warning))

    def error(self, text: str) -> None:
        self._say("sharpbounds: error", text)

    def keyword(self, name: str, *value: Any) -> str:
        named = self.column_flags.get(str(*value)) if name == "columns" else None
        flag = named or {"column": "column", **self.flags}.get(name)
        if flag is None:
            return super().keyword(name, *value)
        return _SWITCHES.get((name, "".join(map(show, value)))) or as_typed(flag, *value)

    def phrase(self, python: str) -> str:
        return _PHRASES.get(python, python)

    def _say(self, kind: str, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            print(f"{kind}: {' '.join(text.splitlines())}", file=sys.stderr)


def as_typed(flag: str, *value: Any) -> str:
    """A flag with its value or values, as at a shell."""
    values = list(*value) if value and isinstance(value[0], list | tuple | np.ndarray) else value
    texts = [str(v).removesuffix(".0") if isinstance(v, float) else str(v) for v in values[:12]]
    words = ["tab" if text == "\t" else shlex.quote(text) for text in texts]
    return " ".join([flag, *words, *["…"] * (len(values) > 12)])
