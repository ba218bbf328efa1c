"""The tables that `sharpbounds transition` reads."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from .. import datasets
from .. import transition as tr
from .._base import InputError, warn
from .._survey import name_key
from ._counts import check_count_column, read_table, total_count
from ._filter import filtered
from ._flags import Args, at_most_one, blaming, given, refuse, value_of
from ._source import (
    DESIGN,
    Cases,
    cases_of,
    check_design,
    design_of,
    example_of,
    named_columns,
    read_file,
)

_RULES = "--quantiles --quantile-ranks --cutoffs --mean-shares --median-shares"
_PANEL = "--id --time --value --periods --gap"
_ROWS = f"--origin --destination {_PANEL} --nonresponse --groups --group-order"
_ROWS += f" --destination-cutoffs --within {_RULES}"
_GAPS = "--no-destination --no-origin --no-either"


def _printed(table: Callable[[], tr.Table], *, n: int | None) -> tr.Table:
    if n is not None:
        raise InputError("--sample-size does not apply to this example, which has its own.")
    return table()


EXAMPLES: dict[str, Callable[..., Any]] = {
    "sipp-poverty": partial(_printed, datasets.sipp_poverty),
    "sipp-terciles": partial(_printed, datasets.sipp_terciles),
    "us-earnings": partial(datasets.earnings_mobility, "us"),
    "germany-earnings": partial(datasets.earnings_mobility, "germany"),
    "panel": lambda n: datasets.simulate_panel(rng=0).frame,
}


def load(args: Args) -> Cases:
    check_design(args)
    if args.counts is not True:
        refuse(args, _GAPS, "goes with a table of counts. For rows, pass --nonresponse bound")
    if "bound" in (args.missing or ()):
        warn("--missing bound marks the word 'bound' as no value. See --nonresponse.")
    if args.example is None:
        is_table = args.counts is True or args.origin_shares is not None
        return {None: _from_table(args)} if is_table else _from_rows(args)
    refuse(args, "--counts --origin-shares", "describes a FILE, not --example")
    example = example_of(args, EXAMPLES)
    if isinstance(example, tr.Table):
        flags = f"{_ROWS} {DESIGN} --by --labels --fixed-margins"
        refuse(args, flags, f"does not apply to {args.example}, which is a finished table")
        _done_reading(args)
        return {None: example}
    refuse(args, _PANEL, "needs a long panel, and this example has one row a household")
    args.origin = args.origin or "income_before"
    args.destination = args.destination or "income_after"
    warn("The example 'panel' is simulated.")
    return _from_rows(args, example)


def _from_table(args: Args) -> tr.Table:
    refuse(args, _ROWS, "needs one row a person or cell, and FILE is read as a table")
    shares = args.origin_shares
    at_most_one(args, "--counts --origin-shares")
    cells = read_table(args, conditional=shares is not None)
    _done_reading(args)
    options = {"fixed_margins": args.fixed_margins, "n": args.sample_size}
    if shares is None:
        gaps = {"no_destination": args.no_destination, "no_origin": args.no_origin}
        gaps["no_either"] = args.no_either or 0
        return tr.Table.from_counts(cells, labels=args.labels, **options, **gaps)
    return tr.Table.from_matrix(cells, shares, labels=args.labels, **options)


def _from_rows(args: Args, frame: pd.DataFrame | None = None) -> Cases:
    make = _constructor(args)
    check_count_column(args)
    classes, (groups, named), design = _classes(args), _groups(args), design_of(args)
    answers = "--origin --destination --value --cutoffs --destination-cutoffs"
    known = named | named_columns(args, f"--id --time --within --counts {DESIGN} --by")
    columns = known | named_columns(args, answers)
    args.messages.column_flags.update(columns)
    frame = read_file(args, columns) if frame is None else filtered(args, frame)
    _done_reading(args)
    missing = args.nonresponse or "drop"

    def build(rows: pd.DataFrame, **subgroup: Any) -> tr.Table:
        options = {"classes": classes, "groups": groups, "labels": labels, "missing": missing}
        table = make(rows, **options, **design, **subgroup)
        if args.counts is not None:
            n = total_count(args, rows, known if missing == "bound" else columns)
            table = dataclasses.replace(table, n=n, _rows=None)
        return dataclasses.replace(table, fixed_margins=table.fixed_margins or args.fixed_margins)

    labels = args.labels
    if args.by is not None and classes is None and labels is None:
        # A group in which a class is empty must still have that class.
        whole = make(frame)
        if whole.axes.origin.ordered and whole.axes.destination.ordered:
            labels = (whole.origin_labels, whole.destination_labels)
    return cases_of(args, frame, columns, build)


def _done_reading(args: Args) -> None:
    """Until now `missing` was the reader's argument, and from now on it is the table's."""
    args.messages.flags["missing"] = "--nonresponse"


def _constructor(args: Args) -> Callable[..., tr.Table]:
    """`from_frame` or `from_panel`, with the columns that the flags name."""
    if not given(args, _PANEL):
        if (args.origin is None or args.destination is None) and args.file is not None:
            raise InputError(
                "Name the two periods' columns with --origin and --destination, or pass --counts "
                "if FILE is a table of counts. A long panel takes --id, --time and --value."
            )
        return partial(tr.Table.from_frame, origin=args.origin, destination=args.destination)
    refuse(args, "--origin --destination --counts", "does not apply to a long panel")
    if len(given(args, "--id --time --value")) < 3:
        raise InputError("A long panel needs all of --id, --time and --value.")
    named = {flag[2:]: getattr(args, flag[2:]) for flag in _PANEL.split()}
    return partial(tr.Table.from_panel, **named)


def _classes(args: Args) -> Any:
    flag = at_most_one(args, _RULES)
    if flag != "--cutoffs":
        refuse(args, "--destination-cutoffs", "goes with --cutoffs")
    if flag in (None, "--cutoffs"):
        refuse(args, "--within", "goes with quantiles, --mean-shares or --median-shares")
    if flag is None:
        return None
    with blaming(flag):
        if flag == "--cutoffs":
            return tr.Cutoffs(args.cutoffs, args.destination_cutoffs)
        shares = {"--mean-shares": tr.MeanShares, "--median-shares": tr.MedianShares}
        return shares.get(flag, tr.Quantiles)(value_of(args, flag), within=args.within)


def _groups(args: Args) -> tuple[dict[str, Any], dict[str, str]]:
    """Each covariate with its order, if given; and with the flag that named it."""
    named = [(name, "--groups") for name in args.groups or ()]
    named += [
        (values[0], part.flag)
        for part, values in args.restrictions
        if part.flag in ("--level-set", "--monotone-iv")
    ]
    named += [(name, "--given") for name, _ in args.given or ()]
    flags = dict({name_key(name): (name, flag) for name, flag in named}.values())
    orders: dict[str, list[Any]] = {}
    for name, *values in args.group_order or ():
        if orders.setdefault(name_key(name), values) != values:
            raise InputError(f"--group-order {name} is given twice. List its values once.")
    for name, values in orders.items():
        if name not in map(name_key, flags) or not values:
            raise InputError(
                f"--group-order {name} must name one of the groups, and then list its values."
            )
    return {name: orders.get(name_key(name)) for name in flags}, flags
