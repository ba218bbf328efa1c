"""The file or example that a command reads."""

from __future__ import annotations

import argparse
import dataclasses
import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

import sharpbounds as sb

from .._base import DataWarning, InputError, show, warn
from .._survey import Replicates, column
from ..files import read
from ._filter import Comparison, filtered
from ._flags import Args, at_most_one, blaming, label, number, options_of, refuse, value_of, whole

Cases = dict[Hashable, Any]
"""The data for each value of --by, or for the one key None."""

DESIGN = "--weights --cluster --strata --replicates"
_READER = ("keep_case", "sheet", "delimiter", "decimal", "thousands", "encoding")
READER = "--missing --missing-in --codes --header --no-header " + " ".join(
    "--" + name.replace("_", "-") for name in _READER
)


def add_input(parser: Any, examples: Iterable[str]) -> Any:
    """Add the flags that both kinds of data share, and return their group."""
    group = parser.add_argument_group("data")
    add = group.add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help="CSV, TSV, Stata, SPSS, SAS, Excel, Parquet or Feather, compressed or not",
    )
    add("--example", metavar="NAME", help=f"bundled data: {', '.join(examples)}")
    add(
        "--counts",
        nargs="?",
        const=True,
        metavar="COLUMN",
        help="FILE is a table of counts, labelled in its first row and column; or, with COLUMN, "
        "it has one row a cell and COLUMN holds the counts",
    )
    add("--sample-size", type=whole, metavar="N", help="for counts that are weighted, or shares")
    add("--weights", metavar="COLUMN", help="survey weights")
    add("--cluster", metavar="COLUMN", help="primary sampling units, for intervals")
    add("--strata", metavar="COLUMN", help="strata, for intervals")
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add(
        "--replicates",
        nargs="+",
        action=_Numbered,
        metavar="COLUMN",
        help="replicate weights, such as repwt1-repwt80, in place of --cluster and --strata",
    )
    add("--replicate-method", metavar="NAME", help="brr, fay, sdr, jackknife or bootstrap")
    add("--fay", type=number, metavar="RHO", help="Fay's coefficient, if not 0.5")
    add("--by", metavar="COLUMN", help="a result for each combination of these columns", **several)
    add(
        "--ranks",
        metavar="COLUMN",
        help="those of --by that are ranked apart (by default all), or 'population' for none",
        **several,
    )
    add_filter(group)
    return group


class _Numbered(argparse.Action):
    """Collects columns, and spells out a range of them."""

    def __call__(self, parser: Any, args: Any, values: Any, flag: str | None = None) -> None:
        columns = getattr(args, self.dest) or []
        for word in values:
            if ends := re.fullmatch(r"(.*?)(\d{1,4})-\1(\d{1,4})", word):
                stem, first, last = ends.groups()
                columns += [f"{stem}{i:0{len(first)}}" for i in range(int(first), int(last) + 1)]
            else:
                columns.append(word)
        setattr(args, self.dest, columns)


def check_design(args: Args) -> None:
    if args.replicates is None:
        refuse(args, "--replicate-method --fay", "goes with --replicates")


def design_of(args: Args) -> dict[str, Any]:
    """The survey design, as arguments of `from_frame`."""
    design = {
        "weights": args.counts or args.weights,
        "cluster": args.cluster,
        "strata": args.strata,
    }
    if args.replicates is None:
        return design
    if args.replicate_method is None:
        raise InputError(
            "--replicates needs --replicate-method, which sets the scale of the variance.",
            "Pass brr, fay (the SIPP), sdr (the ACS and CPS), jackknife or bootstrap.",
        )
    with blaming("--replicate-method"):
        Replicates([0, 1], args.replicate_method)
    with blaming("--replicates"):
        replicates = Replicates(args.replicates, args.replicate_method)
    return design | {"replicates": dataclasses.replace(replicates, **options_of(args, "fay"))}


def add_filter(group: Any) -> None:
    group.add_argument(
        "--where",
        nargs="+",
        action="extend",
        type=Comparison.typed,
        metavar="TEST",
        help="keep the rows that meet every comparison, such as 'age>=50' or sex=f",
    )


def add_reader(parser: Any) -> None:
    add = parser.add_argument_group("reading FILE (worked out from it unless given)").add_argument
    marks = {"nargs": "+", "type": label}
    add("--missing", action="extend", metavar="MARK", help="further marks of no value", **marks)
    add("--missing-in", action="append", metavar=("COLUMN", "MARK"), help="one column's", **marks)
    add("--codes", nargs="*", metavar="COLUMN", help="read labelled variables as numeric codes")
    add("--keep-case", action="store_true", help="keep apart labels that differ only in case")
    add("--sheet", type=label, metavar="NAME", help="the Excel sheet, by name or number from 1")
    add("--header", type=whole, metavar="LINE", help="the line with the column names, from 1")
    add("--no-header", action="store_true", help="there are no names; columns are 0, 1, ...")
    add("--delimiter", metavar="MARK", help="the character between columns, or tab or space")
    add("--decimal", metavar="MARK", help="the decimal mark")
    add("--thousands", metavar="MARK", help="the thousands separator")
    add("--encoding", metavar="NAME", help="such as cp1251")


def example_of(args: Args, examples: Mapping[str, Callable[..., Any]]) -> Any:
    if args.file is not None:
        raise InputError(f"{show(args.file)} and --example cannot be combined. Pass one of them.")
    if args.example != "panel":
        refuse(args, "--where", "needs rows, and this example is a finished table")
    refuse(args, READER, "applies to a FILE, not to --example")
    if args.example not in examples:
        raise InputError(
            f"--example {show(args.example)} is not bundled. Choose from {', '.join(examples)}."
        )
    return examples[args.example](n=args.sample_size)


def number_or_column(typed: float | str) -> float | str:
    """A number however it is written, such as 1.5e5; otherwise a column."""
    try:
        return float(typed)
    except ValueError:
        return typed


def named_columns(args: Args, flags: str) -> dict[str, str]:
    """Each column that `flags` name, and the flag that names it."""
    named: dict[str, str] = {}
    for flag in flags.split():
        value = value_of(args, flag)
        listed = value if isinstance(value, list) else [value]
        named |= {name: flag for name in listed if isinstance(name, str) and name not in named}
    return named


def read_file(args: Args, columns: Mapping[str, str] | None) -> pd.DataFrame:
    """The `columns` of FILE, each given with the flag that named it; None reads them all."""
    if args.file is None:
        raise InputError("There are no data. Pass a FILE before the flags, or --example NAME.")
    at_most_one(args, "--header --no-header")
    if columns is None:
        refuse(args, "--where", "needs rows, and FILE is read as a table")
    else:
        columns = {test.name: "--where" for test in args.where or ()} | dict(columns)
    args.messages.column_flags.update(columns or {})
    frame = read(
        args.file,
        columns=None if columns is None else list(columns),
        missing=_missing(args, columns),
        codes=args.codes is not None and (args.codes or True),
        header=False if args.no_header else args.header,
        **{name: getattr(args, name) for name in _READER},
    )
    # The reader has looked for these already.
    warnings.filterwarnings("ignore", "Column .* likely a code for a missing value", DataWarning)
    return filtered(args, frame)


def _missing(args: Args, columns: Iterable[str] | None) -> Any:
    if not args.missing_in:
        return args.missing or ()
    if columns is None:
        raise InputError("--missing-in does not apply to a table of counts. Use --missing.")
    marks = {name: list(args.missing or ()) for name in columns}
    for name, *own in args.missing_in:
        if not own:
            raise InputError(f"--missing-in {name} lists no mark. Pass some after the column.")
        marks.setdefault(str(name), []).extend(own)
    return marks


def cases_of(
    args: Args,
    frame: pd.DataFrame,
    needed: Iterable[str],
    build: Callable[..., Any],
    **options: Any,
) -> Cases:
    """`build` on the whole frame, or on each --by group with a row complete in `needed`."""
    if args.by is None:
        return {None: build(frame, **options)}
    complete = pd.concat([column(frame, name, "columns") for name in needed], axis=1).notna()
    keys = pd.concat([column(frame, name, "by") for name in args.by], axis=1)
    if not complete.all(axis=1).any():
        emptiest = complete.sum().idxmin()
        raise InputError(f"No row has a value in every column used. Check {show(emptiest)} first.")
    groups = keys.groupby(list(keys.columns), observed=True).ngroup()
    is_empty = groups.notna() & ~groups.isin(groups[complete.all(axis=1)])
    if is_empty.any():
        empty = keys[is_empty].drop_duplicates().squeeze(axis=1).to_numpy().tolist()  # type: ignore[union-attr]
        message = f"No row is complete for {' and '.join(args.by)} in {show(empty, 200)}"
        warn(f"{message}, so these were left out.")
    if lost := int(groups.isna().sum()):
        missing = " or ".join(map(show, args.by))
        warn(f"{lost:,} of {len(frame):,} rows have no {missing}, and are in no group.")
    ranks = args.ranks[0] if args.ranks in (["own"], ["population"]) else args.ranks or "own"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* are in no group")
        warnings.filterwarnings("ignore", ".*Ties make")  # each case's notes say so
        return sb.split(frame[~is_empty], args.by, build, ranks=ranks, **options)
