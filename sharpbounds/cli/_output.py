"""Tables on standard output and in files."""

from __future__ import annotations

import io
import re
import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .. import report
from .._base import InputError, Note, show, suggest
from .._survey import name_key
from ..core import Caption, Listing
from ..report import ENDINGS, Layout, Panel, latex_of, load_pyplot, text_of
from ._analysis import Answer
from ._flags import Args, at_most_one, number, refuse, value_of, whole

_FORMATS = {".txt": "text", ".csv": "csv", ".json": "json", ".tex": "latex"}
_FIRST_RESULTS = ("lower", "breakdown", "statistic")
_CLAUSES, _FLAG = re.compile(r"(?<=[.;]) "), re.compile(r"(?<!\S)--[a-z]")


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
    add = group.add_argument
    add(
        "--brief-notes",
        action="store_true",
        help="under LaTeX tables and figures, give only the restrictions, the interval and any "
        "misfit, rejection or end that is not sharp",
    )
    add("--all-notes", action="store_true", help="give every note there")
    add("--corrected", action="store_true", help="show bias-corrected ends there; needs --ci")
    add("--latex-label", metavar="KEY", help="for cross-references")
    keys = "a --by column, target, origin, destination, x or what --sensitivity varies"
    add("--rows", nargs="+", metavar="KEY", help=f"of a LaTeX table: {keys}")
    add("--columns", nargs="+", metavar="KEY", help="of a LaTeX table, outermost first")
    add("--panels", nargs="+", metavar="KEY", help="of a LaTeX table and of the figure")
    add(
        "--page",
        nargs=2,
        type=number,
        metavar=("WIDTH", "HEIGHT"),
        help="of the text that a LaTeX table must fit, in inches; by default 4.75 7.5",
    )


def check_output(args: Args) -> None:
    """Refuse what cannot be written, before the work is done."""
    check_paths(args, "--output", _FORMATS)
    formats = {args.format, *(_FORMATS[Path(path).suffix.lower()] for path in args.output)}
    if "latex" not in formats:
        needs = "needs --format latex, or --output with a .tex file"
        refuse(args, "--latex-label --rows --columns --page", needs)
        if not getattr(args, "figure", None):
            refuse(args, "--panels --corrected", f"{needs}, or --figure")
    at_most_one(args, "--brief-notes --all-notes")
    if not getattr(args, "ci", None):
        refuse(args, "--corrected", "takes the bias from an interval's draws. Add --ci")
    if (getattr(args, "digits", None) or 0) not in range(18):
        raise InputError(f"--digits {args.digits} is not a count of decimals. Pass 0 to 17.")


def check_paths(args: Args, flag: str, endings: Collection[str]) -> None:
    source = getattr(args, "file", None)
    for name in value_of(args, flag):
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


def check_figure(args: Args, flag: str) -> None:
    if value_of(args, flag):
        check_paths(args, flag, ENDINGS)
        load_pyplot().switch_backend("agg")  # a data centre has no screen


def save(ax: Any, paths: Sequence[str]) -> None:
    for path in paths:
        report.save_figure(ax, Path(path).expanduser())
    load_pyplot().close(ax.figure)


def write(args: Args, **forms: Callable[[], str]) -> None:
    """Send the table to its files and to standard output. `forms` render it in each format."""
    for name in args.output:
        path = Path(name).expanduser()
        path.write_text(forms[_FORMATS[path.suffix.lower()]](), encoding="utf-8")
    if args.format != "text" and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(forms[args.format]())
    sys.stdout.flush()


def exported(frame: pd.DataFrame, title: str, notes: Sequence[str]) -> dict[str, Callable[[], str]]:
    """The forms for other programs."""
    json = partial(report.to_json, frame, title=title, notes=notes)
    return {"csv": partial(report.to_csv, frame), "json": json}


def write_table(args: Args, frame: pd.DataFrame, about: Caption) -> None:
    """Write any frame, with a column for each of its own."""
    title, style = args.title or about.title, ".4g" if args.digits is None else f".{args.digits}f"

    def written(value: Any) -> Any:
        if pd.isna(value) is True:
            return ""
        return format(value, style) if isinstance(value, float) else value

    def layout(table: pd.DataFrame, notes: Sequence[str], stubs: int) -> Layout:
        rows = [map(written, row) for row in table.itertuples(index=False)]
        return Layout([Panel.of(table.columns, rows, stubs)], list(notes))

    def latex() -> str:
        worded = {"target": "target", "restriction": "restrictions", "misfit_from": "restrictions"}
        own = {
            name: about.labels(key, frame[name]) for name, key in worded.items() if name in frame
        }
        names = {name: str(name).replace("_", " ") for name in frame if name not in (args.by or ())}
        table = frame.assign(**own).rename(columns=names | about.key_names())
        caption = about.heading()
        if "target" in table and table["target"].nunique() == 1:
            caption += f": {table.pop('target').iloc[0]}"
        keys = next(at for at, name in enumerate(table) if name in _FIRST_RESULTS)
        notes = [caption] * bool(args.title) + about.footer("all")
        return latex_of(
            layout(table, notes, keys), args.title or caption, args.latex_label, args.page
        )

    def text() -> str:
        return text_of(layout(frame, about.notes, frame.shape[1]), title) + "\n"

    write(args, text=text, latex=latex, **exported(frame, title, about.notes))


def shown_with(args: Args, answer: Answer) -> Listing:
    """The answer for LaTeX and figures, with the rows that were kept and the file's warnings."""
    about = answer.shown.caption
    said = [*about.notes, *(note for own in about.cases.values() for note in own)]
    warned = [
        " ".join(clause for clause in _CLAUSES.split(text) if not _FLAG.search(clause)).rstrip(";")
        for text in args.messages.warnings
        if not any(text.endswith(note) for note in said if note)
    ]
    kept = [Note(note, essential=True) for note in args.sample_notes]
    return replace(answer.shown, caption=replace(about, asides=(*about.asides, *kept, *warned)))


def style_of(args: Args) -> dict[str, Any]:
    """The arguments that tables and figures share."""
    notes = "brief" if args.brief_notes else "all" if args.all_notes else "short"
    return {"notes": notes, "corrected": args.corrected}


def places_of(args: Args, shown: Listing, *places: str) -> dict[str, Any]:
    """The keys that the flags for `places` name. What --sensitivity varies goes by its own name."""
    varied = args.sensitivity[0] if args.sensitivity else "value"
    keys = {name_key(varied if key == "value" else key): key for key in shown.caption.keys}
    given = {place: getattr(args, place) for place in places}
    for place, names in given.items():
        for name in (name for name in names or () if name_key(name) not in keys):
            raise InputError(f"--{place} {name} is not a key of this table.", suggest(name, keys))
    return {place: own and [keys[name_key(name)] for name in own] for place, own in given.items()}


def write_answer(args: Args, answer: Answer) -> None:
    frame, own = answer.frame, answer.shown.caption.title
    title = args.title or own
    legend = [*[f"{own}."] * bool(args.title), *answer.legend, *args.sample_notes]
    notes = dict.fromkeys([*legend, *answer.notes, *args.messages.warnings])
    forms = exported(frame, title, [" ".join(note.splitlines()) for note in notes])

    def text() -> str:
        layout: dict[str, Any] = {"keys": answer.keys, "digits": args.digits, "max_rows": None}
        return report.to_text(frame, title=title, notes=legend, **layout) + "\n"

    def latex() -> str:
        shown = shown_with(args, answer)
        return shown.to_latex(
            digits=args.digits,
            caption=args.title,
            label=args.latex_label,
            page=args.page,
            **style_of(args),
            **places_of(args, shown, "rows", "columns", "panels"),
        )

    try:
        write(args, text=text, latex=latex, **forms)
    finally:
        for note in answer.notes:
            args.messages.note(note)
