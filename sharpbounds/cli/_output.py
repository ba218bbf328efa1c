"""Tables on standard output and in files."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .. import report
from .._base import InputError, show
from ..report import Layout, Panel, latex_of, one_line, text_of
from ._analysis import Answer
from ._flags import Args, blaming, refuse, whole
from ._messages import Messages

_FORMATS = {".txt": "text", ".csv": "csv", ".json": "json", ".tex": "latex"}


def add_output(parser: Any) -> Any:
    """Add the flags that choose where a table goes, and return their group."""
    group = parser.add_argument_group("output")
    formats = tuple(_FORMATS.values())
    group.add_argument("--format", choices=formats, default="text", help="of standard output")
    add_paths(group, "--output", "also write the table", _FORMATS)
    return group


def add_paths(group: Any, flag: str, what: str, endings: Collection[str]) -> None:
    text = f"{what} to each file, by its ending: {', '.join(endings)}"
    group.add_argument(flag, nargs="+", action="extend", default=[], metavar="PATH", help=text)


def add_style(group: Any) -> None:
    group.add_argument("--digits", type=whole, metavar="N", help="decimals in text and LaTeX")
    group.add_argument("--title", metavar="TEXT", help="of the table and the figure")
    group.add_argument(
        "--brief-notes",
        action="store_true",
        help="under LaTeX tables and figures, name only the restrictions and the interval",
    )
    group.add_argument("--latex-label", metavar="KEY", help="for cross-references")


def check_output(args: Args) -> None:
    """Refuse what cannot be written, before the work is done."""
    check_paths(args, "--output", _FORMATS)
    formats = {args.format, *(_FORMATS[Path(path).suffix.lower()] for path in args.output)}
    if "latex" not in formats:
        refuse(args, "--latex-label", "needs --format latex, or --output with a .tex file")
    if (getattr(args, "digits", None) or 0) not in range(18):
        raise InputError(f"--digits {args.digits} is not a count of decimals. Pass 0 to 17.")


def check_paths(args: Args, flag: str, endings: Collection[str]) -> None:
    source = getattr(args, "file", None)
    for name in getattr(args, flag[2:]):
        path, problem = Path(name).expanduser(), None
        if path.suffix.lower() not in endings:
            problem = f"has no known ending. End it in one of {', '.join(endings)}"
        elif path.is_dir():
            problem = "is a folder. Name a file"
        elif not path.parent.is_dir():
            problem = "is in a folder that does not exist. Create it first"
        elif source and path.resolve() == Path(source).expanduser().resolve():
            problem = "would overwrite the data. Choose another name"
        if problem:
            raise InputError(f"{flag} {show(name, 200)} {problem}.")


def write(args: Args, rendered: Callable[[str], str]) -> None:
    """Send the table, as `rendered` for each format, to its files and to standard output."""
    for name in args.output:
        path = Path(name).expanduser()
        path.write_text(rendered(_FORMATS[path.suffix.lower()]), encoding="utf-8")
    if args.format != "text" and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(rendered(args.format))
    sys.stdout.flush()


def write_table(args: Args, frame: pd.DataFrame, title: str, notes: Sequence[str]) -> None:
    """Write any frame, with a column for each of its own."""
    title, digits = getattr(args, "title", None) or title, getattr(args, "digits", None)

    def cell(value: Any) -> list[Any]:
        if isinstance(value, float):
            return [
                ""
                if pd.isna(value)
                else f"{value:.4g}"
                if digits is None
                else f"{value:.{digits}f}"
            ]
        return [one_line("" if value is None else str(value))]

    rows = [[cell(value) for value in row] for row in frame.itertuples(index=False)]
    header = [one_line(str(name)) for name in frame.columns]
    layout = Layout([Panel(header, rows, stubs=len(header))], list(notes))
    forms = {
        "csv": lambda: report.to_csv(frame),
        "json": lambda: report.to_json(frame, title=title, notes=notes),
        "latex": lambda: latex_of(layout, title, getattr(args, "latex_label", None)),
        "text": lambda: text_of(layout, title) + "\n",
    }
    write(args, lambda form: forms[form]())


def notes_of(answer: Answer, messages: Messages, *, brief: bool) -> list[str]:
    """What a table or figure carries once it has left the terminal."""
    notes = dict.fromkeys([*answer.legend, *(() if brief else (*answer.notes, *messages.warnings))])
    return [" ".join(note.splitlines()) for note in notes]


def write_answer(args: Args, answer: Answer, messages: Messages) -> None:
    frame = answer.frame
    layout: dict[str, Any] = {"keys": answer.keys, "digits": args.digits, "max_rows": None}

    def rendered(form: str) -> str:
        notes = notes_of(answer, messages, brief=args.brief_notes and form == "latex")
        if form == "csv":
            return report.to_csv(frame)
        if form == "json":
            return report.to_json(frame, title=args.title or answer.title, notes=titled + notes)
        if form == "text":
            title, legend = args.title or answer.title, [*titled, *answer.legend]
            return report.to_text(frame, title=title, notes=legend, **layout) + "\n"
        with blaming("--latex-label"):
            names = {"title": answer.title, "caption": args.title, "label": args.latex_label}
            return report.to_latex(frame, notes=notes, **names, **layout)

    titled = [f"{answer.title}."] if args.title else []
    try:
        write(args, rendered)
    finally:
        for note in answer.notes:
            messages.note(note)
