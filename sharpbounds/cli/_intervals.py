"""The flags for confidence intervals."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sharpbounds as sb

from .._base import RefutedError, check
from ..core import Bounds
from ._flags import Args, number, options_of, refuse, whole

_METHODS = {
    "bootstrap": "Bootstrap",
    "subsample": "Subsample",
    "chi-square": "ChiSquare",
    "projection": "Projection",
}


def add_intervals(parser: Any) -> None:
    add = parser.add_argument_group("confidence intervals").add_argument
    add("--ci", nargs="?", const=0.95, type=number, metavar="LEVEL", help="0.95 unless given")
    add(
        "--ci-method",
        choices=tuple(_METHODS),
        help="by default bootstrap, or chi-square where that would cover too rarely",
    )
    add("--draws", type=whole, metavar="N", help="how many samples to draw")
    add("--draw-size", type=whole, metavar="M", help="rows or clusters in a bootstrap sample")
    add("--fraction", type=number, metavar="F", help="the share of them in a subsample")
    add("--cover", choices=("parameter", "set"), help="the true value (default) or the whole set")
    add("--simultaneous", action="store_true", help="cover every entry of the target at once")
    add("--seed", type=whole, metavar="N", help="0 unless given, so that a run repeats")


def intervals_of(args: Args) -> dict[str, Any]:
    """The intervals that the flags ask for, if any, as arguments of `bound_many`."""
    if args.ci is None:
        flags = "--ci-method --draws --draw-size --fraction --cover --simultaneous --seed"
        refuse(args, flags, "sets up a confidence interval. Add --ci")
        return {}
    for name, flag in (("bootstrap", "--draw-size"), ("subsample", "--fraction")):
        if args.ci_method != name:
            refuse(args, flag, f"goes with --ci-method {name}")
    level = check.proportion("level", args.ci)
    if args.ci_method:
        sizes = {"draws": args.draws, "size": args.draw_size, "fraction": args.fraction}
        sizes = {name: size for name, size in sizes.items() if size is not None}
        method = getattr(sb, _METHODS[args.ci_method])(**sizes)
    else:
        method = None if args.draws is None else partial(_default_with, args.draws)
    seed = args.seed or 0
    check.whole_number("rng", seed)
    coverage = options_of(args, "cover", "simultaneous")
    return {"level": level, "interval": method, "rng": seed, **coverage}


def _default_with(draws: int, parts: list[Bounds]) -> Any:
    """Fewer draws must not mean a method that covers less often."""
    return replace(sb.inference.default_method(parts), draws=draws)


def interval_around(bounds: Bounds, interval: Any, **options: Any) -> sb.ConfidenceInterval:
    """`conf_int`, with the arguments that `intervals_of` gives."""
    if callable(interval):
        with suppress(RefutedError):
            return sb.conf_int(bounds, method=interval([bounds]), **options)
        # The library's own default knows what to do if the data reject the restrictions.
        interval = None
    return sb.conf_int(bounds, method=interval, **options)
