"""`sharpbounds transition`: its flags, targets and restrictions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import transition as tr
from ._bounding import add_shared, run
from ._flags import (
    Args,
    Part,
    add_parts,
    assignment,
    given,
    label,
    new_command,
    number,
    refuse,
    selection,
    whole,
)
from ._source import add_input, number_or_column
from ._transition_data import EXAMPLES, load

_HELP = """\
examples:
  a printed table, with at most 10% misreported:
    sharpbounds transition --example sipp-poverty --uniform-error 0.1
  microdata, with an interval, a LaTeX table and a figure:
    sharpbounds transition panel.dta --origin income04 --destination income08 --quantiles 3 \\
        --weights w --max-error 0.2 --shape --ci --output table.tex --figure matrix.pdf
  a table of counts, along the error rate:
    sharpbounds transition counts.csv --counts --fixed-margins --shorrocks \\
        --sensitivity max-error 0 0.05 0.1 0.2
  a long panel with dropouts, and a validation study's rates:
    sharpbounds transition long.csv --id person --time year --value income --gap 4 \\
        --cutoffs line --nonresponse bound --max-selection 0.1 --report-rates 0.8,0.98 1 --ci
  covariates:
    sharpbounds transition --example panel --quantiles 3 --weights weight --cell 1 1 \\
        --uniform-error 0.2 --independent-error --level-set age --monotone-iv educ
"""


def _target(usage: str, kind: Any, text: str) -> Part:
    return Part(
        usage, lambda args, *values: kind(*values, given=selection(args.given)), text, label
    )


def _linear(*rows: Any, given: Any) -> tr.Linear:
    return tr.Linear([[number(cell) for cell in str(row).split(",")] for row in rows], given=given)


def _level_set(args: Args, group: str, *blocks: str) -> tr.LevelSet:
    listed = [[label(value) for value in block.split(",")] for block in blocks]
    return tr.LevelSet(group, listed or None, window=None if listed else args.window)


def _cap_in(period: str) -> Part:
    text = f"at most a share Q reports the wrong {period}"
    return Part.of(f"--{period}-error Q", partial(tr.MaxError, period=period), text, varies=True)


def _rates_in(period: str | None, text: str) -> Part:
    def rates(typed: str, elsewhere: float) -> Any:
        rows = [[number(cell) for cell in row.split(",")] for row in typed.split("/")]
        if rows[1:] or not rows[0][1:]:
            return rows if rows[1:] else rows[0][0]
        return np.where(np.eye(len(rows[0])), rows[0], elsewhere)

    def make(_: Args, low: str, high: str) -> tr.ReportRates:
        return tr.ReportRates(rates(low, 0), rates(high, 1), period=period)

    return Part(f"--{period or 'report'}-rates LOW HIGH", make, text, str)


TARGETS = (
    _target("--matrix", tr.Matrix, "every transition probability (the default)"),
    _target("--cell FROM TO", tr.Cell, "one probability; classes go by their labels"),
    _target("--exit-time CLASS", tr.ExitTime, "the expected periods spent in a class"),
    _target("--upward-mobility", tr.UpwardMobility, "K/(K-1) times the chance to leave the bottom"),
    _target("--downward-mobility", tr.DownwardMobility, "the same for the top"),
    _target("--shorrocks", tr.Shorrocks, "(K - trace)/(K - 1)"),
    _target("--bartholomew", tr.Bartholomew, "the mean number of classes crossed, over K - 1"),
    _target("--linear ROW ...", _linear, "a weighted sum of the joint shares, as in 0,1 1,0"),
)
RESTRICTIONS = (
    Part.of("--max-error Q", tr.MaxError, "at most a share Q is in the wrong cell", varies=True),
    Part(
        "--uniform-error Q",
        lambda args, q: tr.UniformError(q, sides=args.uniform_sides or "both"),
        "the same, and at most Q/K in any one class",
        varies=True,
    ),
    _cap_in("origin"),
    _cap_in("destination"),
    _rates_in(
        None,
        "limits on the chance of each report from each true class: a number, rows such as "
        "0.8,0.1/0,0.98, or the diagonal alone, as in 0.8,0.98",
    ),
    _rates_in("origin", "the same, in the first period alone"),
    _rates_in("destination", "the same, in the second"),
    Part(
        "--independent-periods [same]",
        lambda _, *how: tr.IndependentPeriods(same=bool(how)),
        "each report depends only on that period's true class; same gives both the same rates",
        str,
        ("same",),
    ),
    Part.of(
        "--max-selection D",
        tr.MaxSelection,
        "nonrespondents' shares are each within D of the respondents'",
        varies=True,
    ),
    Part.of(
        "--one-way-error up|down",
        tr.OneWayError,
        "reports are only too high (up), or only too low (down)",
        str,
        ("up", "down"),
    ),
    Part.of("--max-jump D", tr.MaxJump, "no report is over D classes off", whole),
    Part(
        "--independent-error [strict]",
        lambda _, *how: tr.IndependentError(strict=bool(how)),
        "each group meets the error caps on its own; strict gives all the same error rates",
        str,
        ("strict",),
    ),
    Part(
        "--shape [HOW]",
        lambda _, how="": tr.Shape(within_groups="within" in how, across="across" in how),
        "probabilities fall away from the diagonal: within-groups, across (which compares its two "
        "sides) or across-within-groups",
        str,
        ("within-groups", "across", "across-within-groups"),
    ),
    Part(
        "--level-set COLUMN BLOCK ...",
        _level_set,
        "the matrix is the same for each value of COLUMN, or within blocks such as 25,35 45,55",
        str,
    ),
    Part.of("--monotone-iv COLUMN", tr.MonotoneIV, "upward moves grow likelier along COLUMN", str),
)


def add_command(commands: Any) -> None:
    summary = "bound a transition matrix when incomes are misclassified"
    usage = "(FILE | --example NAME) [data] [target] [restrictions]"
    parser = new_command(commands, "transition", summary, _HELP, usage)
    add_question(parser, RESTRICTIONS)
    add_shared(parser, RESTRICTIONS)
    parser.set_defaults(run=partial(run, check_flags, TARGETS[0], load))


def add_question(parser: Any, restrictions: Sequence[Part]) -> None:
    """Add the data, targets and restrictions."""
    _add_data(parser)
    group = parser.add_argument_group("targets")
    add_parts(group, "targets", TARGETS)
    group.add_argument(
        "--given",
        nargs="+",
        action="extend",
        type=assignment,
        metavar="COLUMN=VALUE",
        help="the target within these groups",
    )
    group = parser.add_argument_group("restrictions (imposed jointly)")
    add_parts(group, "restrictions", restrictions)
    group.add_argument(
        "--uniform-sides",
        choices=("both", "true"),
        help="the classes that --uniform-error caps: true and observed (the default), or true",
    )
    group.add_argument(
        "--window",
        type=whole,
        metavar="N",
        help="a level set's neighbours, with --method published",
    )


def _add_data(parser: Any) -> None:
    add = add_input(parser, EXAMPLES).add_argument
    add("--origin", metavar="COLUMN", help="first-period incomes or classes")
    add("--destination", metavar="COLUMN", help="second-period incomes or classes")
    add("--groups", nargs="+", action="extend", metavar="COLUMN", help="covariates of one table")
    add(
        "--group-order",
        nargs="+",
        action="append",
        type=label,
        metavar=("COLUMN", "VALUE"),
        help="a covariate's values, from lowest to highest",
    )
    numbers = {"nargs": "+", "type": number, "metavar": "X"}
    add("--origin-shares", help="FILE is a table of probabilities with these shares", **numbers)
    add = parser.add_argument_group("a long panel (one row a person and period)").add_argument
    add("--id", nargs="+", action="extend", metavar="COLUMN", help="what identifies a person")
    add("--time", metavar="COLUMN", help="the period")
    add("--value", metavar="COLUMN", help="incomes or classes")
    add("--periods", nargs=2, type=label, metavar=("FIRST", "SECOND"), help="one pair of periods")
    add("--gap", type=number, metavar="G", help="pool every two periods that are G apart")
    add = parser.add_argument_group("those who did not answer").add_argument
    add(
        "--nonresponse",
        choices=("drop", "bound"),
        help="leave out rows that lack a period (the default), or bound over them",
    )
    counts = {**numbers, "metavar": "N"}
    add("--no-destination", help="beside a table of counts: their counts, by origin", **counts)
    add("--no-origin", help="the same for those with no origin, by destination", **counts)
    add("--no-either", type=number, metavar="N", help="the count of those with neither")
    add = parser.add_argument_group("classes (by default the columns hold them)").add_argument
    add("--quantiles", type=whole, metavar="K", help="K classes of equal weight")
    add("--quantile-ranks", help="unequal classes, cut at ranks such as 0.4 0.9", **numbers)
    lines = {**numbers, "type": number_or_column}
    add("--cutoffs", help="boundaries: numbers, or columns such as a poverty line", **lines)
    add("--destination-cutoffs", help="those of the second period, if they differ", **lines)
    add("--mean-shares", help="boundaries at multiples of each period's mean", **numbers)
    add("--median-shares", help="boundaries at multiples of each period's median", **numbers)
    add(
        "--within",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="find the quantiles, mean or median within each value of these",
    )
    add("--labels", nargs="+", type=label, metavar="LABEL", help="classes, from lowest to highest")
    add("--fixed-margins", action="store_true", help="true class shares are as observed")


def check_flags(args: Args) -> None:
    if (
        not given(args, "--uniform-error")
        and (args.sensitivity or args.breakdown or [""])[0] != "uniform-error"
    ):
        refuse(args, "--uniform-sides", "goes with --uniform-error")
    if not any(part.flag == "--level-set" and not values[1:] for part, values in args.restrictions):
        refuse(args, "--window", "goes with a --level-set that has no blocks")
