"""The figure that goes with an answer."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

from .. import report
from ..cef import Bins, Envelope
from ..core import Bounds, bound
from ..inference import ConfidenceInterval
from ..report import ENDINGS, LITERAL, MATRIX_KEYS, load_pyplot, one_line
from ..transition import Table
from ._analysis import Answer, Question
from ._flags import Args, blaming, refuse
from ._output import add_paths, check_paths


def add_figure(group: Any) -> None:
    add_paths(group, "--figure", "draw the result", ENDINGS)
    group.add_argument("--xlabel", metavar="TEXT", help="of the figure")
    group.add_argument("--ylabel", metavar="TEXT", help="of the figure")


def check_figure(args: Args) -> None:
    if args.figure:
        check_paths(args, "--figure", ENDINGS)
        load_pyplot().switch_backend("agg")  # a data centre has no screen
    else:
        refuse(args, "--xlabel --ylabel --witnesses", "belongs to a figure. Add --figure PATH")


def save_figures(args: Args, question: Question, answer: Answer, notes: list[str]) -> None:
    if not args.figure:
        return
    text = {"title": args.title or answer.title, "notes": notes}
    with blaming("--figure"):
        ax, is_curve = _drawn(args, question, answer, text)
        x, y = getattr(args, "axis_names", (None, None)) if is_curve else (None, None)
        for name, put in ((args.xlabel or x, ax.set_xlabel), (args.ylabel or y, ax.set_ylabel)):
            if name:
                put(one_line(name), **LITERAL)
        for path in args.figure:
            report.save_figure(ax, Path(path).expanduser())
    load_pyplot().close(ax.figure)


def _drawn(
    args: Args, question: Question, answer: Answer, text: dict[str, Any]
) -> tuple[Any, bool]:
    """The axes, and whether they show a function of x."""
    frame, keys, result = answer.frame, answer.keys, answer.result
    if args.narrowing and len(keys) == 1:
        return report.plot_narrowing(frame, **text), False
    if not isinstance(result, Bounds | ConfidenceInterval):
        along = "x" if keys[-1] == "x" and frame["x"].nunique() > 5 else answer.parameter
        if along is None:
            return report.plot_intervals(frame, keys=keys, **text), False
        return report.plot_path(frame, parameter=along, keys=keys, **text), along == "x"
    bounds = result if isinstance(result, Bounds) else result.bounds
    if keys != ("x",) and not isinstance(bounds.data, Bins):
        refuse(args, "--witnesses", "needs --envelope when both ranks are binned")
    if keys == MATRIX_KEYS:
        is_observed = isinstance(bounds.data, Table) and not args.given
        points = {"As reported": bounds.data.to_frame()} if is_observed else None
        return report.plot_matrix(frame, points=points, **text), False
    if keys == ("x",):
        return _envelope(args, bounds, frame, **text), True
    if not isinstance(bounds.data, Bins):
        return report.plot_intervals(frame, keys=keys, **text), False
    # One number says more under the functions that it summarises.
    _, (above, below) = load_pyplot().subplots(
        2, figsize=(7, 6), height_ratios=(6, 1), layout="constrained", gridspec_kw={"hspace": 0.1}
    )
    with warnings.catch_warnings(action="ignore"):  # the answer gave them
        options: dict[str, Any] = question.options | {"method": "auto"}
        envelope = bound(bounds.data, Envelope(), bounds.restrictions, **options)
    _envelope(args, envelope, envelope.to_frame(), title="Bounds at each x", ax=above)
    report.plot_intervals(frame, ax=below, **text)
    return above, True


def _envelope(args: Args, bounds: Bounds, frame: Any, **options: Any) -> Any:
    curves = bounds._curves(False if args.witnesses is None else args.witnesses)
    return report.plot_envelope(frame, bins=bounds._bin_frame(), witnesses=curves, **options)
