"""Notes, warnings and errors on standard error, worded for the command line."""

from __future__ import annotations

import ast
import re
import shlex
import sys
from collections.abc import Mapping

from ..core._errors import DataWarning, MisfitWarning

# Python advice in the library's messages, and the same advice in flags.
_PHRASES = {
    r"\bcolumn=": "column ",
    r"header=False": "--no-header",
    r"keep_case=True": "--keep-case",
    r"read (?:the file|it) with ": "pass ",
    r" or set it to NaN": "",
    r",? or (?:leave (?:it|the column) out with columns=|use an ordered categorical)": "",
    r" Pass columns= to check the ones you use\.": "",
    r"\[lowest, \.\.\., highest\]": "['LOWEST', '...', 'HIGHEST']",
    r"labels=\[\.\.\.\]": "--labels",
    r"classes=Quantiles\(k\) or classes=Cutoffs\(\.\.\.\)": "--quantiles K or --cutoffs X",
    r" to (?:Table\.from_\w+|JointBins)(?: or Table\.from_\w+)?": "",
    r"use Bins\.from_frame": "start from microdata",
    r"Use from_shares": "Use --bin-shares",
    r"Build a JointBins, not Bins": "Pass --parent and --child, or --counts, without --within",
    r"Build (?:it|the table) with ": "Pass ",
    r"\bSubsample\(\)": "--ci-method subsample",
    r"\bProjection\(\)": "--ci-method projection",
    r"Bound At\(x\) or Envelope\(\)": "Bound --at or --envelope",
    r"method='closed_form'": "--method closed-form",
    r": key in \[": ": [",
}
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# A keyword inside a call, as in Cell(1, 1, given=...), is part of a name and stays.
_KEYWORD = re.compile(
    rf"\b[A-Z]\w+\([^()]*\)|(?<!\S)(\w+)=({_QUOTED}|\[(?:{_QUOTED}|[^\]])*\]|-?\d+(?:\.\d+)?)?"
)


class Messages:
    """Says each thing once.

    Attributes:
        flags: The flag for each of the library's keywords.
        column_flags: The flag that named each column.
        warnings: Those so far, for the notes of a table or figure.
    """

    def __init__(self) -> None:
        self.flags: Mapping[str, str] = {}
        self.column_flags: dict[str, str] = {}
        self.warnings: list[str] = []
        self._said: set[str] = set()

    def note(self, text: str) -> None:
        self._say("note", text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        self._say("warning", text)

    def show(self, warning: Warning | str) -> None:
        """Another library's warning is about the software, and has no place under a table."""
        if isinstance(warning, DataWarning | MisfitWarning):
            self.warn(str(warning))
        else:
            self._say("warning", str(warning))

    def error(self, text: str) -> None:
        self._say("sharpbounds: error", text)

    def worded(self, text: str) -> str:
        """`text` on one line, with flags in place of Python's keywords."""
        for phrase, replacement in _PHRASES.items():
            text = re.sub(phrase, replacement, text)
        return " ".join(_KEYWORD.sub(self._as_flag, text).splitlines())

    def _say(self, kind: str, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            print(f"{kind}: {self.worded(text)}", file=sys.stderr)

    def _as_flag(self, match: re.Match[str]) -> str:
        keyword, written = match.groups()
        try:
            value = ast.literal_eval(written or "[]")
        except (SyntaxError, ValueError):  # a long value that was cut short
            value = written
        flag = (
            self.column_flags.get(str(value)) if keyword == "columns" else self.flags.get(keyword)
        )
        if flag is None:
            return match[0]
        values = value if isinstance(value, list) else [value]
        return " ".join([flag, *map(_as_typed, values)])


def _as_typed(value: object) -> str:
    text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    return "tab" if text == "\t" else shlex.quote(text)
