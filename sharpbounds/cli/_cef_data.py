"""The bins that `sharpbounds cef` reads."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._base import Floats, InputError, show, warn
from .._survey import column, name_key, numeric_column
from ..cef import Bins, JointBins
from ..datasets import india_education
from ._counts import check_count_column, read_table, total_count
from ._flags import Args, at_most_one, blaming, given, number, refuse, selection, value_of
from ._source import (
    DESIGN,
    READER,
    Cases,
    cases_of,
    check_design,
    design_of,
    example_of,
    named_columns,
    read_file,
)

_COHORTS = ("1950s", "1960s", "1970s", "1980s")
_RATES = "--population --events --rate --per"
_ONE_SIDED = f"--x --y --rank-outcome --tie-break --subgroup {_RATES}"
_JOINT = "--parent --child --counts"
_PLACES = "--bin-shares --bin-midpoints --bin-edges"
_MEANS = f"--bin-means --bin-se {_PLACES} --distribution"


def _india(cohort: str, *, n: int | None) -> Bins:
    return india_education(cohort, n=n).bins()


EXAMPLES: dict[str, Callable[..., Any]] = {
    "india": lambda n: {cohort: _india(cohort, n=n) for cohort in _COHORTS},
    **{f"india-{cohort}": partial(_india, cohort) for cohort in _COHORTS},
    **{f"india-joint-{cohort}": partial(india_education, cohort) for cohort in _COHORTS},
}


def load(args: Args) -> Cases:
    check_design(args)
    kinds = [given(args, flags) for flags in (_ONE_SIDED, _JOINT, _MEANS, "--example")]
    typed = [flags[0] for flags in kinds if flags]
    if typed[1:]:
        raise InputError(f"{typed[0]} and {typed[1]} describe different kinds of data. Pass one.")
    if not typed:
        raise InputError(
            "Say what the data are: FILE with --x and --y, with --parent and --child, or with "
            "--counts; --bin-means; or --example NAME."
        )
    readers = (_from_microdata, _from_both_ranks, _from_means, _from_example)
    cases = next(read for read, flags in zip(readers, kinds, strict=True) if flags)(args)
    if args.within is None and isinstance(next(iter(cases.values())), Bins):
        return cases
    if not isinstance(next(iter(cases.values())), JointBins):
        raise InputError("--within needs both ranks in bins: --parent and --child, or --counts.")
    return {key: data.bins(args.within) if args.within else data for key, data in cases.items()}


def _from_example(args: Args) -> Cases:
    refuse(args, f"{DESIGN} --by --order", "does not apply to a printed table")
    example = example_of(args, EXAMPLES)
    if not isinstance(example, dict):
        return {None: example}
    refuse(args, "--narrowing", "needs one cohort, such as --example india-1960s")
    args.by = ["cohort"]
    return example


def _from_microdata(args: Args) -> Cases:
    if given(args, _RATES):
        return _from_rates(args)
    _need(args, "--x", "--y")
    check_count_column(args)
    subgroup, needed = selection(args.subgroup), named_columns(args, f"--x --y {DESIGN} --by")
    columns = dict.fromkeys(subgroup or (), "--subgroup") | named_columns(args, "--tie-break")
    build = partial(
        Bins.from_frame,
        x=args.x,
        y=args.y,
        rank_outcome=args.rank_outcome,
        tie_break=args.tie_break,
        **_design(args),
    )
    return cases_of(args, read_file(args, columns | needed), needed, build, subgroup=subgroup)


def _from_rates(args: Args) -> Cases:
    _need(args, "--x", "--population")
    flags = f"--y --rank-outcome --tie-break --sample-size {DESIGN}"
    refuse(args, flags, "does not apply to rates, which take --population and --events or --rate")
    subgroup = selection(args.subgroup)
    columns = named_columns(args, f"--x {_RATES} --by") | dict.fromkeys(
        subgroup or (), "--subgroup"
    )
    options = {
        name: getattr(args, name) for name in ("x", "population", "events", "rate", "per", "order")
    }
    frame = read_file(args, columns)
    return cases_of(args, frame, columns, Bins.from_rates, subgroup=subgroup, **options)


def _from_both_ranks(args: Args) -> Cases:
    if args.counts is True:
        refuse(args, "--parent --child --order", "needs rows, and FILE is read as a table")
        args.messages.flags["origin_shares"] = "--parent, --child and --weights"
        cells = read_table(args)
        _check_not_alphabetical(cells)
        return {None: JointBins(cells, n=args.sample_size)}
    _need(args, "--parent", "--child")
    check_count_column(args)
    columns = named_columns(args, f"{_JOINT} {DESIGN} --by")

    def build(rows: pd.DataFrame) -> JointBins:
        table = JointBins.from_frame(rows, args.parent, args.child, **_design(args))
        if args.counts is None:
            return table
        warn(*table.notes)
        return JointBins(table.joint, n=total_count(args, rows, columns))

    return cases_of(args, read_file(args, columns), columns, build)


def _check_not_alphabetical(cells: pd.DataFrame) -> None:
    """A cross-tabulation of text comes out sorted by the alphabet, which is seldom by rank."""
    for names in map(list, cells.axes):
        if all(isinstance(name, str) for name in names) and names == sorted(names, key=name_key):
            warn(
                f"The labels {show(names)} are in alphabetical order, and were taken to run from "
                "the lowest bin to the highest. If they do not, sort the table."
            )


def _design(args: Args) -> dict[str, Any]:
    return design_of(args) | {"order": args.order}


def _need(args: Args, first: str, second: str) -> None:
    if len(given(args, f"{first} {second}")) < 2:
        raise InputError(f"These data need both {first} COLUMN and {second} COLUMN.")


def _from_means(args: Args) -> Cases:
    place = at_most_one(args, _PLACES)
    if place is None or args.bin_means is None:
        raise InputError(f"Bin means need --bin-means and one of {_PLACES.replace(' ', ', ')}.")
    refuse(args, f"{DESIGN} --order --sample-size", "does not apply to bin means; see --bin-se")
    if place != "--bin-edges":
        refuse(args, "--distribution", f"goes with --bin-edges: {place} gives uniform ranks")
    if place == "--bin-midpoints":
        args.messages.flags["ranks"] = place
    words = {"--bin-means": args.bin_means, place: value_of(args, place)}
    words |= {"--bin-se": args.bin_se} if args.bin_se else {}
    if args.file is None:
        refuse(args, f"{READER} --by --where", "needs a FILE")
        return {None: _bins(args, place, {flag: _typed(flag, words[flag]) for flag in words})}
    for flag, names in words.items():
        if len(names) != (2 if flag == "--bin-edges" else 1):
            wanted = (
                "the columns of left and right edges" if flag == "--bin-edges" else "one column"
            )
            raise InputError(f"With a FILE, {flag} takes {wanted}, not {show(names)}.")
    frame = read_file(args, named_columns(args, f"{' '.join(words)} --by"))
    names = "x" if place == "--bin-edges" else "rank", args.bin_means[0]
    return cases_of(
        args,
        frame,
        args.bin_means,
        lambda rows: _bins(args, place, _listed(rows, words, place)).named(*names),
    )


def _typed(flag: str, words: list[str]) -> Floats:
    with blaming(flag):
        return np.array([number(word) for word in words])


def _listed(rows: pd.DataFrame, columns: dict[str, list[str]], place: str) -> dict[str, Floats]:
    """The values of each flag, from a file with one row a bin."""
    found = {}
    for flag, names in columns.items():
        with blaming(flag):
            values = np.column_stack([_edge_or_number(rows, name) for name in names])
        for row, side in np.argwhere(np.isnan(values)):
            raise InputError(f"{flag} {names[side]} has no value for bin {row + 1}. Fill it in.")
        found[flag] = values
    order = slice(None) if place == "--bin-shares" else np.argsort(found[place][:, 0])
    listed = {flag: values[order, 0] for flag, values in found.items()}
    if place == "--bin-edges":
        left, right = found[place][order].T
        for at in np.flatnonzero(left[1:] != right[:-1]):
            raise InputError(
                f"One bin ends at {right[at]:g} and the next starts at {left[at + 1]:g}. Make "
                "them meet or, if FILE holds several sets of bins, pass --by."
            )
        listed[place] = np.append(left, right[-1])
    return listed


def _edge_or_number(rows: pd.DataFrame, name: str) -> Floats:
    """A numeric column that may hold infinities, as an outer edge does."""
    series = column(rows, name, "column")
    if series.dtype.kind == "f":
        return series.to_numpy(dtype=float)
    return numeric_column(rows, name, "column")


def _bins(args: Args, place: str, values: dict[str, Floats]) -> Bins:
    where, means, se = values[place], values["--bin-means"], values.get("--bin-se")
    if se is not None and len(se) == 1:
        se = se[0]
    if place == "--bin-edges":
        return Bins(where, means, distribution=_distribution(args.distribution), se=se)
    return (Bins.from_shares if place == "--bin-shares" else Bins.from_midpoints)(
        where, means, se=se
    )


def _distribution(words: list[str] | None) -> Any:
    if words is None or words in (["uniform"], ["unknown"]):
        return words and words[0]
    from scipy import stats

    family = getattr(stats, words[0], None)
    if not isinstance(family, stats.rv_continuous):
        raise InputError(
            f"--distribution {words[0]} is not known. Pass uniform, unknown, or a continuous "
            "distribution of scipy.stats and its parameters, such as lognorm 0.8 0 2200."
        )
    try:
        return family(*_typed("--distribution", words[1:]))
    except TypeError:
        shapes = f"{family.shapes}, then " if family.shapes else ""
        raise InputError(f"--distribution {words[0]} takes {shapes}location and scale.") from None
