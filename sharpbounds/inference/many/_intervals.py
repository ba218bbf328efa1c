"""Confidence intervals for every row of a table, by one method."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base import InputError, RefutedError, Seed, SolverError, check, in_batches, keyword
from ...core import Bounds, leaves
from .._choice import default_method
from .._conf_int import conf_int
from .._interval import ConfidenceInterval


def ci_options(
    level: float | None, method: Any, rng: Seed, options: dict[str, Any]
) -> dict[str, Any]:
    """The arguments of `conf_int`, if there is a `level`. Takes its keywords out of `options`."""
    names: tuple[str, ...] = ("cover", "simultaneous")
    own = {name: options.pop(name) for name in names if name in options}
    if level is None:
        for name, value in {"interval": method, **own}.items():
            if value is not None:
                raise InputError(
                    keyword(name, value) + " sets up an interval.", f"Add {keyword('level', 0.95)}."
                )
        return {}
    # Every row gets the seed, and so what `conf_int` alone gives.
    generator = check.generator(rng)
    is_seed = isinstance(rng, int | np.integer | np.random.SeedSequence)
    seed = rng if is_seed else int(generator.integers(2**63))
    return {"level": check.proportion("level", level), "method": method, "rng": seed, **own}


def intervals_around(
    labelled: Sequence[tuple[str, Bounds]], options: dict[str, Any], n_jobs: int
) -> list[ConfidenceInterval | str]:
    """An interval for each, or the reason that it has none."""
    method = options["method"] or default_method
    if callable(method) and not isinstance(method, type):
        method = method([leaf for _, bounds in labelled for leaf in leaves(bounds)])
    across, within = (1, n_jobs) if len(labelled) == 1 else (n_jobs, 1)
    shared = options | {"method": method, "n_jobs": within}
    return in_batches(_interval, shared, labelled, batch=1, n_jobs=across, unit="intervals")


def _interval(
    options: dict[str, Any], batch: Sequence[tuple[str, Bounds]]
) -> ConfidenceInterval | str:
    [(label, bounds)] = batch
    try:
        # An interval's notes repeat its warnings, and the table sums those up.
        with warnings.catch_warnings(action="ignore"):
            return conf_int(bounds, **options)
    except (RefutedError, SolverError) as error:
        return str(error)
    except InputError as error:
        raise error.within(f"For {label}: ") from None
