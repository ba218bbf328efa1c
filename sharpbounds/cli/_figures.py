"""The figure that goes with an answer."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import sharpbounds as sb

from ..core import Bounds, Listing, bound, drawn
from ..report import ENDINGS, LITERAL, MATRIX_KEYS, load_pyplot, one_line
from ..transition import Table
from ._analysis import Question
from ._flags import Args, blaming, refuse
from ._output import add_paths, places_of, save, style_of


def add_figure(group: Any) -> None:
    add_paths(group, "--figure", "draw the result", ENDINGS)
    group.add_argument("--along", nargs=1, metavar="KEY", help="what runs along its x-axis")
    group.add_argument("--series", nargs="+", metavar="KEY", help="what shares one of its panels")
    group.add_argument("--xlabel", metavar="TEXT", help="of the figure")
    group.add_argument("--ylabel", metavar="TEXT", help="of the figure")


def draw(args: Args, question: Question, bounds: Bounds | None, shown: Listing) -> None:
    options = {"title": args.title, **style_of(args)}
    places = places_of(args, shown, "along", "series", "panels")
    with blaming("--figure"):
        if bounds is None or any(places.values()):
            figure = "narrowing" if args.narrowing else "path" if args.sensitivity else "intervals"
            ax = drawn(shown, None, figure=figure, **places, **options)
        else:
            ax = _one(args, question, bounds, shown, options)
        for name, put in ((args.xlabel, ax.set_xlabel), (args.ylabel, ax.set_ylabel)):
            if name:
                put(one_line(name), **LITERAL)
        save(ax, args.figure)


def _one(
    args: Args, question: Question, bounds: Bounds, shown: Listing, options: dict[str, Any]
) -> Any:
    keys, data = shown.caption.keys, bounds.data
    witnesses = False if getattr(args, "witnesses", None) is None else args.witnesses
    if keys == ("x",):
        return bounds._draw(shown, None, None, witnesses, None, **options)
    if not isinstance(data, sb.cef.Bins):
        refuse(args, "--witnesses", "needs --envelope when both ranks are binned")
        is_observed = keys == MATRIX_KEYS and isinstance(data, Table) and not args.given
        points = {"As reported": data.to_frame()} if is_observed else None
        return bounds._draw(shown, None, points, False, None, **options)
    # One number says more under the functions that it summarises.
    _, (above, below) = load_pyplot().subplots(
        2, figsize=(7, 6), height_ratios=(6, 1), layout="constrained", gridspec_kw={"hspace": 0.1}
    )
    with warnings.catch_warnings(action="ignore"):  # the answer gave them
        solving: dict[str, Any] = question.options | {"method": "auto"}
        envelope = bound(data, sb.cef.Envelope(), bounds.restrictions, **solving)
    # The lower panel has the notes of both.
    bare = Listing(envelope._tidy(), replace(envelope._caption(), notes=()))
    envelope._draw(bare, above, None, witnesses, None, title=None, notes="brief")
    drawn(shown, below, **options)
    return above
