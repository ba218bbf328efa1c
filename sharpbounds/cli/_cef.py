"""`sharpbounds cef`: its flags, targets and restrictions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import cef
from ._analysis import CHANGES
from ._bounding import add_shared, run
from ._cef_data import EXAMPLES, load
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
    whole,
)
from ._source import add_input

_HELP = """\
examples:
  bottom-half mobility from microdata, with an interval, a LaTeX table and a figure:
    sharpbounds cef sons.dta --x father_ed --y son_ed --rank-outcome --weights w \\
        --mean 0 50 --increasing --range 0 100 --ci --output table.tex --figure mobility.pdf
  bin means, typed in:
    sharpbounds cef --bin-shares 50 30 20 --bin-means 38 55 75 --at 25 --increasing --range 0 100
  four cohorts, along the curvature:
    sharpbounds cef --example india --gradient --increasing --range 0 100 \\
        --sensitivity curvature 0.2 0.5 inf
  both ranks in bins:
    sharpbounds cef --example india-joint-1960s --rank-matrix 3 --stochastic-increasing
"""


def _parents(args: Args) -> Any:
    return args.parent_ranks or (0, 100)


def _polynomial(*coefficients: float) -> cef.Linear:
    weight = np.polynomial.Polynomial(coefficients)
    vars(weight)["__name__"] = f"w(x) = {weight:ascii}"
    return cef.Linear(weight)


TARGETS = (
    Part.of(
        "--envelope [N]", cef.Envelope, "E(y | x) at N evenly spaced x (the default)", type=whole
    ),
    Part.of(
        "--at X ...", lambda *x: cef.Envelope(x) if x[1:] else cef.At(*x), "E(y | x) at each X"
    ),
    Part.of("--mean A B", cef.Mean, "the mean from A to B; 0 50 is bottom-half mobility"),
    Part.of("--gradient", cef.Gradient, "the slope of the best linear fit"),
    Part.of("--linear C0 C1 ...", _polynomial, "E[w(x) y] for w(x) = C0 + C1 x + ..."),
    Part(
        "--probability LOW HIGH",
        lambda args, low, high: cef.Probability((low, high), _parents(args)),
        "the chance that the child's rank is in this range (both ranks binned)",
    ),
    Part(
        "--quantile TAU",
        lambda args, tau: cef.Quantile(tau, _parents(args)),
        "a quantile of the child's rank (both ranks binned)",
    ),
    Part.of(
        "--rank-matrix K",
        cef.RankMatrix,
        "the transition matrix between K quantiles (both ranks binned)",
        type=whole,
    ),
)
RESTRICTIONS = (
    Part.of("--increasing", cef.Increasing, "E(y | x) never falls"),
    Part.of("--decreasing", cef.Decreasing, "E(y | x) never rises"),
    Part.of("--range LOW HIGH", cef.Range, "limits on E(y | x); -inf and inf set none"),
    Part.of("--slope LOW HIGH", cef.Slope, "limits on its slope"),
    Part(
        "--curvature C",
        lambda args, c: cef.Curvature(c, breaks=args.breaks or ()),
        "a limit on the size of its second derivative",
        varies=True,
    ),
    Part.of("--convex", cef.Convex, "the slope never falls"),
    Part.of("--concave", cef.Concave, "the slope never rises"),
    Part.of("--fit-slack MSE", cef.FitSlack, "admit any function within MSE of the best fit"),
    Part.of(
        "--stochastic-increasing",
        cef.StochasticIncreasing,
        "children of higher parents do better at every threshold (both ranks binned)",
    ),
)


def add_command(commands: Any) -> None:
    summary = "bound a conditional expectation when x, or both ranks, come in bins"
    usage = "[FILE | --example NAME] [data] [target] [restrictions]"
    parser = new_command(commands, "cef", summary, _HELP, usage)
    add_question(parser, RESTRICTIONS)
    add_shared(parser, RESTRICTIONS).add_argument(
        "--witnesses",
        nargs="?",
        const=True,
        type=number,
        metavar="X",
        help="draw the functions that attain the two ends at X",
    )
    parser.set_defaults(run=partial(run, check_flags, TARGETS[0], load))


def add_question(parser: Any, restrictions: Sequence[Part]) -> None:
    """Add the data, targets and restrictions."""
    _add_data(parser)
    group = parser.add_argument_group("targets")
    add_parts(group, "targets", TARGETS)
    group.add_argument(
        "--parent-ranks",
        nargs=2,
        type=number,
        metavar=("LOW", "HIGH"),
        help="the parents that --probability and --quantile are about",
    )
    group = parser.add_argument_group("restrictions (imposed jointly)")
    add_parts(group, "restrictions", restrictions)
    group.add_argument(
        "--breaks", nargs="+", type=number, metavar="X", help="where --curvature allows a jump"
    )
    group.add_argument("--grid", type=whole, metavar="N", help="cells along x, where one is needed")


def _add_data(parser: Any) -> None:
    add_input(parser, EXAMPLES)
    add = parser.add_argument_group("microdata with x in bins").add_argument
    add("--x", metavar="COLUMN", help="ordered categories, which become bins of rank on 0-100")
    add("--y", metavar="COLUMN", help="the outcome")
    add("--order", nargs="+", type=label, metavar="LABEL", help="categories, lowest first")
    add("--rank-outcome", action="store_true", help="replace the outcome by its midpoint rank")
    add("--tie-break", metavar="COLUMN", help="rank the outcome, ordering ties by COLUMN")
    add(
        "--subgroup",
        nargs="+",
        action="extend",
        type=assignment,
        metavar="COLUMN=VALUE",
        help="a subgroup's means, on the whole population's ranks",
    )
    add = parser.add_argument_group("rates, such as mortality (with --x)").add_argument
    add(
        "--population", metavar="COLUMN", help="people at risk, which give ranks and Poisson errors"
    )
    add("--events", metavar="COLUMN", help="counts of events, such as deaths")
    add("--rate", metavar="COLUMN", help="in place of --events: events for each --per people")
    add(
        "--per",
        type=number,
        metavar="N",
        help="the people that a rate is for; 100000 with --events",
    )
    add = parser.add_argument_group("both ranks in bins (these, or --counts)").add_argument
    add("--parent", metavar="COLUMN", help="ordered categories")
    add("--child", metavar="COLUMN", help="ordered categories")
    add(
        "--within",
        choices=("independent", "sorted"),
        help="fix children's ranks inside their bins: high or low mobility",
    )
    title = "bin means (each takes a column of FILE or, with no FILE, the numbers)"
    add = parser.add_argument_group(title).add_argument
    values = {"nargs": "+", "type": str.strip, "metavar": "V"}
    add("--bin-means", help="the mean outcome in each bin", **values)
    add("--bin-shares", help="each bin's share or count, lowest bin first", **values)
    add("--bin-midpoints", help="the rank at the middle of each bin", **values)
    add("--bin-edges", help="all the edges, or the columns of left and right edges", **values)
    add("--bin-se", help="the standard error of each mean, for intervals", **values)
    add(
        "--distribution",
        nargs="+",
        metavar=("NAME", "PARAMETER"),
        help="of x, with --bin-edges: uniform (the default), unknown, or one from scipy.stats",
    )


def check_flags(args: Args) -> None:
    if not given(args, "--probability --quantile"):
        refuse(args, "--parent-ranks", "goes with --probability or --quantile")
    if not given(args, "--curvature --sensitivity --breakdown"):
        refuse(args, "--breaks", "goes with --curvature")
    several = " ".join(["--by --sensitivity --narrowing", *CHANGES])
    if given(args, several) or args.example == "india":
        refuse(args, "--witnesses", "needs a single envelope, not several")
