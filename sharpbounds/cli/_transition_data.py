"""The tables that `sharpbounds transition` reads."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from .. import datasets
from .. import transition as tr
from .._base import InputError
from .._survey import name_key
from ._counts import check_count_column, read_table, total_count
from ._flags import Args, at_most_one, blaming, refuse
from ._messages import Messages
from ._source import DESIGN, Cases, cases_of, example_of, filtered, named_columns, read_file

_RULES = "--quantiles --cutoffs --mean-shares --median-shares"
_ROWS = f"--origin --destination --groups --group-order --destination-cutoffs {_RULES}"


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


def load(args: Args, messages: Messages) -> Cases:
    if args.example is None:
        is_table = args.counts is True or args.origin_shares is not None
        return {None: _from_table(args, messages)} if is_table else _from_rows(args, messages)
    refuse(args, "--counts --origin-shares", "describes a FILE, not --example")
    example = example_of(args, EXAMPLES)
    if isinstance(example, tr.Table):
        flags = f"{_ROWS} {DESIGN} --by --labels --fixed-margins"
        refuse(args, flags, f"does not apply to {args.example}, which is a finished table")
        return {None: example}
    args.origin = args.origin or "income_before"
    args.destination = args.destination or "income_after"
    messages.warn("The example 'panel' is simulated.")
    return _from_rows(args, messages, example)


def _from_table(args: Args, messages: Messages) -> tr.Table:
    refuse(args, _ROWS, "needs one row a person or cell, and FILE is read as a table")
    shares = args.origin_shares
    if shares is not None:
        refuse(args, "--counts", "and --origin-shares cannot be combined. Pass one of them")
    cells = read_table(args, messages, conditional=shares is not None)
    options = {"fixed_margins": args.fixed_margins, "n": args.sample_size}
    if shares is None:
        return tr.Table.from_counts(cells, labels=args.labels, **options)
    return tr.Table.from_matrix(cells, shares, labels=args.labels, **options)


def _from_rows(args: Args, messages: Messages, frame: pd.DataFrame | None = None) -> Cases:
    if (args.origin is None or args.destination is None) and args.file is not None:
        raise InputError(
            "Name the two periods' columns with --origin and --destination, or pass --counts if "
            "FILE is a table of counts."
        )
    check_count_column(args)
    classes, (groups, named) = _classes(args), _groups(args)
    flags = f"--origin --destination --cutoffs --destination-cutoffs --counts {DESIGN} --by"
    columns = named | named_columns(args, flags)
    messages.column_flags.update(columns)
    if args.counts is not None:
        messages.flags = {**messages.flags, "weights": "--counts"}
    frame = read_file(args, columns, messages) if frame is None else filtered(args, frame)

    def build(rows: pd.DataFrame, **subgroup: Any) -> tr.Table:
        table = tr.Table.from_frame(
            rows,
            args.origin,
            args.destination,
            classes=classes,
            weights=args.counts or args.weights,
            groups=groups,
            cluster=args.cluster,
            strata=args.strata,
            labels=labels,
            **subgroup,
        )
        if args.counts is not None:
            table = dataclasses.replace(table, n=total_count(args, rows, columns), _rows=None)
        return dataclasses.replace(table, fixed_margins=table.fixed_margins or args.fixed_margins)

    labels = args.labels
    if args.by is not None and classes is None and labels is None:
        # A group in which a class is empty must still have that class.
        whole = tr.Table.from_frame(frame, args.origin, args.destination)
        if whole._axes.origin.ordered and whole._axes.destination.ordered:
            labels = (whole.origin_labels, whole.destination_labels)
    return cases_of(args, frame, columns, build)


def _classes(args: Args) -> Any:
    flag = at_most_one(args, _RULES)
    if flag != "--cutoffs":
        refuse(args, "--destination-cutoffs", "goes with --cutoffs")
    if flag is None:
        return None
    rules: dict[str, Callable[[], Any]] = {
        "--quantiles": lambda: tr.Quantiles(args.quantiles),
        "--cutoffs": lambda: tr.Cutoffs(args.cutoffs, args.destination_cutoffs),
        "--mean-shares": lambda: tr.MeanShares(args.mean_shares),
        "--median-shares": lambda: tr.MedianShares(args.median_shares),
    }
    with blaming(flag):
        return rules[flag]()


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
