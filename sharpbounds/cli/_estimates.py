"""What the commands of the three point estimators share: their flags, tables and figures."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .. import report
from .._base import InputError
from ..estimators import Exhibit
from ..report import ENDINGS, Layout, Panel, latex_of, text_of
from ._flags import Args, number, whole
from ._output import add_output, add_paths, check_figure, check_output, exported, save, write
from ._source import add_filter, add_reader

_COLUMNS = ["statistic", "origin", "destination", "estimate", "se", "ci_lower", "ci_upper"]


@dataclass(frozen=True)
class Estimate:
    """One sample's results.

    Attributes:
        numbers: Single figures by name, each a float or an `Interval`.
        profiles: Tables with a statistic a row, whose columns are the origins or the destinations.
    """

    exhibit: Exhibit
    numbers: Mapping[str, Any]
    profiles: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def to_frame(self) -> pd.DataFrame:
        rows = self.exhibit.to_frame().assign(statistic="transition").to_dict("records")
        for name, found in self.numbers.items():
            ends = (found,) if isinstance(found, float) else (found.estimate, found.se, *found)
            rows.append({"statistic": name, **dict(zip(_COLUMNS[3:], ends, strict=False))})
        for side, table in self.profiles.items():
            for what, values in table.iterrows():
                rows += [{"statistic": what, side: k, "estimate": v} for k, v in values.items()]
        return pd.DataFrame(rows, columns=_COLUMNS, dtype=object)

    def layout(self, digits: int) -> Layout:
        written = f"{{:z.{digits}f}}".format
        matrix, numbers = self.exhibit.layout(digits), []
        for name, found in self.numbers.items():
            if isinstance(found, float):
                numbers.append((name, written(found), ""))
            else:
                ends = f"({written(found.lower)}, {written(found.upper)})"
                numbers.append((name, written(found.estimate), ends))
        panels = [Panel.of(["statistic", "estimate", ""], numbers, 1)] if numbers else []
        for axis, table in zip(self.exhibit.axes, self.profiles.values(), strict=False):
            rows = [(name, *map(written, values)) for name, values in table.iterrows()]
            panels.append(Panel.of([axis, *report.labels(table.columns)], rows, 1))
        return Layout([*matrix.panels, *panels], matrix.notes)


def add_rows(parser: Any) -> Any:
    """Add the flags for a file with one row a family, and return their group."""
    group = parser.add_argument_group("data")
    group.add_argument("file", nargs="?", metavar="FILE", help="one row a family, in any format")
    group.add_argument("--weights", metavar="COLUMN", help="survey weights")
    group.add_argument("--cluster", metavar="COLUMN", help="groups that were sampled whole")
    add_filter(group)
    return group


def add_level(group: Any, text: str) -> None:
    group.add_argument("--ci", nargs="?", const=0.95, type=number, metavar="LEVEL", help=text)


def finish_command(parser: Any, run: Any, figures: Mapping[str, str]) -> None:
    """Add the output's and the reader's flags, and one for each further figure."""
    group = add_output(parser)
    figures = {"--figure": "draw the matrix", **figures}
    for flag, what in figures.items():
        add_paths(group, flag, what, ENDINGS)
    group.add_argument("--digits", type=whole, metavar="N", help="decimals in text and LaTeX")
    group.add_argument("--title", metavar="TEXT", help="of the table and the matrix's figure")
    group.add_argument("--latex-label", metavar="KEY", help="for cross-references")
    add_reader(parser)

    def checked(args: Args) -> None:
        check_output(args)
        for flag in figures:
            check_figure(args, flag)
        run(args)

    parser.set_defaults(run=checked)


def need(args: Args, flags: str) -> None:
    for flag in flags.split():
        if getattr(args, flag[2:]) is None:
            raise InputError(
                f"{flag} is missing.", f"This command needs {', '.join(flags.split())}."
            )


def write_estimates(args: Args, cases: Mapping[Hashable, Estimate]) -> None:
    """Write one estimate under the key None, or one for each group of --by."""
    first, by = next(iter(cases.values())), getattr(args, "by", None) or []
    digits = 3 if args.digits is None else args.digits
    frames, tables = [], []
    for key, case in cases.items():
        values = (key if isinstance(key, tuple) else (key,))[: len(by)]
        keys = pd.DataFrame([values] * len(own := case.to_frame()), columns=by)
        frames.append(pd.concat([keys, own], axis=1))
        group = "".join(f", {name} = {at}" for name, at in zip(by, values, strict=True))
        layout, title = case.layout(digits), case.exhibit.title
        under = [*[title] * bool(args.title), *args.sample_notes, *layout.notes]
        tables.append((Layout(layout.panels, under), (args.title or title) + group))
    said = [note for case in cases.values() for note in case.exhibit.notes]
    notes = list(dict.fromkeys([*args.sample_notes, *said, *args.messages.warnings]))
    labels = [args.latex_label, *[None] * (len(tables) - 1)]
    write(
        args,
        text=lambda: "\n".join(text_of(*table) + "\n" for table in tables),
        latex=lambda: "\n".join(latex_of(*t, key) for t, key in zip(tables, labels, strict=True)),
        **exported(pd.concat(frames), args.title or first.exhibit.title, notes),
    )
    if args.figure:
        save(first.exhibit.plot(None, args.title), args.figure)
