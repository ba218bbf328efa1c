"""The flags for confidence intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import _checks as check
from ..core._bounds import Bounds
from ..inference import Bootstrap, ConfidenceInterval, Projection, Subsample, conf_int
from ._flags import Args, blaming, number, refuse, whole

KEYWORDS = {"level": "--ci", "draws": "--draws", "size": "--draw-size", "fraction": "--fraction"}
_METHODS: dict[str, Any] = {
    "bootstrap": Bootstrap,
    "subsample": Subsample,
    "projection": Projection,
}


def add_intervals(parser: Any) -> None:
    add = parser.add_argument_group("confidence intervals").add_argument
    add("--ci", nargs="?", const=0.95, type=number, metavar="LEVEL", help="0.95 unless given")
    add("--ci-method", choices=tuple(_METHODS), help="bootstrap unless given")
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

    @classmethod
    def asked(cls, args: Args) -> Intervals | None:
        if args.ci is None:
            flags = "--ci-method --draws --draw-size --fraction --cover --simultaneous --seed"
            refuse(args, flags, "sets up a confidence interval. Add --ci")
            return None
        name = args.ci_method or "bootstrap"
        for method, flag in (("bootstrap", "--draw-size"), ("subsample", "--fraction")):
            if name != method:
                refuse(args, flag, f"goes with --ci-method {method}")
        sizes = {"draws": args.draws, "size": args.draw_size, "fraction": args.fraction}
        options = {
            "level": check.proportion("level", args.ci),
            "method": _METHODS[name](**{k: v for k, v in sizes.items() if v is not None}),
            "cover": args.cover or "parameter",
            "simultaneous": args.simultaneous,
            "n_jobs": args.jobs,
        }
        with blaming("--seed"):
            check.whole_number("seed", args.seed or 0)
        return cls(options, args.seed or 0)

    def around(self, bounds: Bounds, stream: int = 0) -> ConfidenceInterval:
        """Stream 0 gives what `rng=seed` gives in Python; each --by group has its own."""
        rng = np.random.default_rng([self.seed, stream] if stream else self.seed)
        return conf_int(bounds, rng=rng, **self.options)
