"""What the `transition` and `cef` commands share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from . import _analysis, _intervals, _source
from ._analysis import Question, add_analysis
from ._figures import add_figure, check_figure, save_figures
from ._flags import Args, Part
from ._intervals import add_intervals
from ._messages import Messages
from ._output import add_output, add_style, check_output, notes_of, write_answer
from ._source import Cases, add_reader


def add_shared(parser: Any, restrictions: Sequence[Part], keywords: Mapping[str, str]) -> Any:
    """Add the flags that follow a command's own, and return the group for output."""
    shared = _source.KEYWORDS | _analysis.KEYWORDS | _intervals.KEYWORDS
    parser.set_defaults(keywords=shared | dict(keywords))
    add_intervals(parser)
    output = add_output(parser)
    add_style(output)
    add_figure(output)
    add_analysis(parser, restrictions)
    add_reader(parser)
    return output


def run(
    args: Args, messages: Messages, default: Part, load: Callable[[Args, Messages], Cases]
) -> None:
    """Check the flags, `load` the data, bound the target or else the `default`, and report."""
    question = Question(args, default)
    check_output(args)
    check_figure(args)
    answer = question.answer(load(args, messages))
    write_answer(args, answer, messages)
    if not args.restrictions and not args.sensitivity:
        messages.note("Nothing was assumed. --help lists the restrictions that narrow the bounds.")
    save_figures(args, question, answer, notes_of(answer, messages, brief=args.brief_notes))
