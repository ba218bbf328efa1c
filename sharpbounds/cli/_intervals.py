"""The flags for confidence intervals."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import sharpbounds as sb

from .._base import RefutedError, check
from ..core import Bounds
from ._flags import Args, blaming, number, refuse, whole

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


@dataclass(frozen=True)
class Intervals:
    options: dict[str, Any]
    seed: int
    draws: int | None

    @classmethod
    def asked(cls, args: Args) -> Intervals | None:
        if args.ci is None:
            flags = "--ci-method --draws --draw-size --fraction --cover --simultaneous --seed"
            refuse(args, flags, "sets up a confidence interval. Add --ci")
            return None
        for method, flag in (("bootstrap", "--draw-size"), ("subsample", "--fraction")):
            if args.ci_method != method:
                refuse(args, flag, f"goes with --ci-method {method}")
        sizes = {"draws": args.draws, "size": args.draw_size, "fraction": args.fraction}
        sizes = {name: size for name, size in sizes.items() if size is not None}
        options = {
            "level": check.proportion("level", args.ci),
            "method": getattr(sb, _METHODS[args.ci_method])(**sizes) if args.ci_method else None,
            "cover": args.cover or "parameter",
            "simultaneous": args.simultaneous,
            "n_jobs": args.jobs,
        }
        with blaming("--seed"):
            check.whole_number("seed", args.seed or 0)
        return cls(options, args.seed or 0, args.draws)

    def for_many(self) -> dict[str, Any]:
        """The same intervals, as arguments of `bound_many`."""
        options = {name: self.options[name] for name in ("level", "cover", "simultaneous")}
        method = self.options["method"] or (None if self.draws is None else self._default)
        return options | {"interval": method, "rng": self.seed}

    def _default(self, parts: list[Bounds]) -> Any:
        """Fewer draws must not mean a method that covers less often."""
        return replace(sb.inference.default_method(parts), draws=self.draws or 0)

    def around(self, bounds: Bounds) -> sb.ConfidenceInterval:
        seed = self.seed
        if self.options["method"] is None and self.draws is not None:
            method = self._default([bounds])
            # The library's own default knows what to do if the data reject the restrictions.
            with suppress(RefutedError):
                return sb.conf_int(bounds, rng=seed, **{**self.options, "method": method})
        return sb.conf_int(bounds, rng=seed, **self.options)
