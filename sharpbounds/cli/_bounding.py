"""What the `transition` and `cef` commands share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._base import InputError
from ._analysis import Question, add_analysis
from ._explanations import explain
from ._figures import add_figure, draw
from ._flags import Args, Part, at_most_one, refuse
from ._intervals import add_intervals
from ._output import add_output, add_style, check_figure, check_output, shown_with, write_answer
from ._source import Cases, add_reader


def add_shared(parser: Any, restrictions: Sequence[Part]) -> Any:
    """Add the flags that follow a command's own, and return the group for output."""
    add_intervals(parser)
    output = add_output(parser)
    add_style(output)
    add_figure(output)
    add_analysis(parser, restrictions)
    add_reader(parser)
    return output


def run(
    check_flags: Callable[[Args], None], default: Part, load: Callable[[Args], Cases], args: Args
) -> None:
    """Check the flags, `load` the data, bound the target or else the `default`, and report."""
    check_flags(args)
    if args.file is None and (args.by or [])[1:] and Path(args.by[-1]).is_file():
        args.file = args.by.pop()  # as in --by cohort FILE
    question = Question(args, default)
    if args.by is None:
        refuse(args, "--ranks", "goes with --by")
    check_output(args)
    check_figure(args, "--figure")
    if not args.figure:
        flags = "--xlabel --ylabel --witnesses --along --series"
        refuse(args, flags, "belongs to a figure. Add --figure PATH")
    if flag := at_most_one(args, "--binding --breakdown --specification-test"):
        if args.figure:
            raise InputError(f"{flag} gives a table alone.", "Leave --figure out.")
        refuse(args, "--rows --columns --panels", "arranges bounds, and this table has one layout")
        explain(args, question, load(args))
        return
    answer = question.answer(load(args))
    write_answer(args, answer)
    if not args.restrictions and not args.sensitivity:
        args.messages.note(
            "Nothing was assumed. --help lists the restrictions that narrow the bounds."
        )
    if args.figure:
        draw(args, question, answer.bounds, shown_with(args, answer))
