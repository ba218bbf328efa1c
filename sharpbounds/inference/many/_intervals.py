"""Confidence intervals for every row of a table, by one method."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base import InputError, RefutedError, Seed, SolverError, check, in_batches, keyword
from ...core import Bounds, leaves
from .._choice import default_method
from .._conf_int import conf_int
from .._interval import ConfidenceInterval


@dataclass(frozen=True)
class Intervals:
    """The arguments of `conf_int`. Every row gets the seed, and so what `conf_int` alone gives."""

    level: float
    method: Any
    rng: Seed
    options: dict[str, Any]

    @classmethod
    def asked(
        cls, level: float | None, method: Any, rng: Seed, options: dict[str, Any]
    ) -> Intervals | None:
        """Takes the interval's own keywords out of `options`."""
        own: dict[str, Any] = {
            name: options.pop(name) for name in ("cover", "simultaneous") if name in options
        }
        if level is None:
            for name, value in {"interval": method, **own}.items():
                if value is not None:
                    raise InputError(
                        keyword(name, value) + " sets up an interval.",
                        f"Add {keyword('level', 0.95)}.",
                    )
            return None
        generator = check.generator(rng)
        is_seed = isinstance(rng, int | np.integer | np.random.SeedSequence)
        seed = rng if is_seed else int(generator.integers(2**63))
        return cls(check.proportion("level", level), method, seed, own)

    def around(
        self, bounds: Sequence[Bounds], labels: Sequence[str], n_jobs: int
    ) -> list[ConfidenceInterval | str]:
        """An interval for each, or the reason that it has none."""
        method = self.method or default_method
        if callable(method) and not isinstance(method, type):
            method = method([leaf for one in bounds for leaf in leaves(one)])
        items = list(zip(bounds, labels, strict=True))
        shared = replace(self, method=method), n_jobs if len(items) == 1 else 1
        workers = 1 if len(items) == 1 else n_jobs
        parts = in_batches(_intervals, shared, items, batch=1, n_jobs=workers, unit="intervals")
        return [interval for part in parts for interval in part]


def _intervals(
    shared: tuple[Intervals, int], items: Sequence[tuple[Bounds, str]]
) -> list[ConfidenceInterval | str]:
    (how, n_jobs), found = shared, list[ConfidenceInterval | str]()
    for bounds, label in items:
        try:
            # An interval's notes repeat its warnings, and the table sums those up.
            with warnings.catch_warnings(action="ignore"):
                options = {"level": how.level, "method": how.method, "rng": how.rng, **how.options}
                found.append(conf_int(bounds, n_jobs=n_jobs, **options))
        except (RefutedError, SolverError) as error:
            found.append(str(error))
        except InputError as error:
            raise error.within(f"For {label}: ") from None
    return found
