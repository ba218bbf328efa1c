"""Confidence intervals for bounds."""

from __future__ import annotations

import warnings

import numpy as np

from .._base import (
    DataWarning,
    Floats,
    InputError,
    MisfitWarning,
    Note,
    RefutedError,
    Seed,
    check,
    keyword,
)
from ..core import Bounds, leaves
from ._choice import default_method, resampling_caution
from ._critical import interval
from ._draws import Draws, draws_of, folded
from ._interval import ConfidenceInterval
from ._methods import Bootstrap, Method, Projection, Subsample
from ._projection import projected


def conf_int(
    bounds: Bounds,
    *,
    level: float = 0.95,
    method: Bootstrap | Subsample | Projection | None = None,
    cover: str = "parameter",
    simultaneous: bool = False,
    rng: Seed = None,
    n_jobs: int = 1,
) -> ConfidenceInterval:
    """A confidence interval around bounds, a `difference` or a `ratio`.

    Args:
        bounds: The result of `bound`, `difference` or `ratio`.
        level: The coverage, as a proportion.
        method: `Bootstrap()`, `Subsample()` or `Projection()`. The default is `Bootstrap()`, except
            under `LevelSet`, `MonotoneIV`, `Curvature`, `Convex` or `Concave`, where resampling
            can cover too rarely and the default is `Projection()`.
        cover: `"parameter"` covers the true value (Imbens and Manski 2004); `"set"` covers the
            whole identified interval.
        simultaneous: Cover every entry at once, by Bonferroni's rule.
        rng: A seed or a NumPy Generator. The result depends on this, and not on `n_jobs`.
        n_jobs: Worker processes, through joblib.
    """
    if not isinstance(bounds, Bounds):
        raise InputError(keyword("bounds", bounds) + " is not a result of bound().", "Pass one.")
    if method is not None and not isinstance(method, Method):
        raise InputError(
            keyword("method", method) + " is not a method.",
            "Pass Bootstrap(), Subsample() or Projection().",
        )
    if check.proportion("level", level) < 0.5 or level == 1:
        raise InputError(
            keyword("level", level) + " is not a coverage from 0.5 to under 1.",
            "Pass one such as 0.95.",
        )
    check.one_of("cover", cover, ("parameter", "set"))
    check.one_of("simultaneous", simultaneous, (True, False))
    root = check.generator(rng).integers(2**32, size=4).tolist()
    parts = leaves(bounds)
    # Bounds on the same data share their draws, and those on different data do not.
    samples = list(dict.fromkeys(id(leaf.data) for leaf in parts))
    seeds = {leaf: (*root, samples.index(id(leaf.data))) for leaf in parts}
    chosen, notes = method or default_method(parts), resampling_caution(parts)
    if isinstance(chosen, Projection):
        try:
            return _by_projection(bounds, seeds, chosen, level)
        except RefutedError:
            if method is not None:
                raise
        rejected = (
            f"The data reject the restrictions at the {100 * (1 - level):g}% level, so this is a "
            "bootstrap interval for the closest fit, and may miss the truth."
        )
        warnings.warn(rejected, MisfitWarning, stacklevel=2)
        chosen, notes = Bootstrap(), (Note(rejected, essential=True),)

    estimate = bounds._solution.valid
    drawn = {leaf: draws_of(leaf, chosen, seed, n_jobs) for leaf, seed in seeds.items()}
    centre = folded(bounds, lambda leaf: drawn[leaf].centre)
    with np.errstate(invalid="ignore"):
        deviations = folded(bounds, lambda leaf: _rescaled(drawn[leaf])) - centre
    entries = int((~np.isnan(estimate[0])).sum()) if simultaneous else 1
    freedom = min(1e9, *(draws.resampler.freedom for draws in drawn.values()))
    ends, corrected, errors = interval(
        estimate, centre, deviations, level=1 - (1 - level) / entries, cover=cover, freedom=freedom
    )
    return ConfidenceInterval(
        bounds,
        level,
        chosen,
        cover,
        simultaneous,
        relaxed=max(draws.relaxed for draws in drawn.values()),
        notes=_notes(drawn, estimate, centre) + notes,
        _ends=_clipped(bounds, ends),
        _corrected=_clipped(bounds, corrected),
        _errors=errors,
        _draws=folded(bounds, lambda leaf: drawn[leaf].ends),
    )


def _by_projection(
    bounds: Bounds, seeds: dict[Bounds, tuple[int, ...]], method: Projection, level: float
) -> ConfidenceInterval:
    estimate, each = bounds._solution.valid, level ** (1 / len(set(seeds.values())))
    ends = folded(bounds, lambda leaf: projected(leaf._problem, method, each, seeds[leaf]))
    ends = np.array([np.fmin(ends[0], estimate[0]), np.fmax(ends[1], estimate[1])])
    notes = [note for leaf in seeds for note in leaf.data.resampler(method._scheme()).notes]
    return ConfidenceInterval(
        bounds,
        level,
        method,
        cover="set",
        simultaneous=True,
        relaxed=0,
        notes=tuple(dict.fromkeys(notes)),
        _ends=_clipped(bounds, ends),
        _corrected=estimate,
        _errors=np.full_like(ends, np.nan),
        _draws=np.empty((0, *ends.shape)),
    )


def _clipped(bounds: Bounds, ends: Floats) -> Floats:
    """Ends inside the target's natural range, and undefined where the bounds are."""
    low, high = folded(bounds, lambda leaf: np.array(leaf._problem.natural_range())[:, None])
    return np.where(np.isnan(bounds._solution.valid), np.nan, np.fmin(np.fmax(ends, low), high))


def _rescaled(draws: Draws) -> Floats:
    """The draws, with the spread that the full sample has."""
    moved = draws.centre + draws.resampler.scale * (draws.ends - draws.centre)
    return np.where(np.isfinite(draws.centre), moved, draws.centre)


def _notes(drawn: dict[Bounds, Draws], estimate: Floats, centre: Floats) -> tuple[str, ...]:
    notes = [note for draws in drawn.values() for note in draws.resampler.notes]
    for draws in drawn.values():
        total = len(draws.ends)
        if draws.relaxed:
            notes.append(
                f"{draws.relaxed:,} of {total:,} draws broke the restrictions, and were solved at "
                "the smallest relaxation that works."
            )
        if draws.undefined:
            notes.append(
                f"{draws.undefined:,} of {total:,} draws left a class or group empty, and count as "
                "allowing any value. The interval rests on very few rows."
            )
            warnings.warn(notes[-1], DataWarning, stacklevel=3)
    with np.errstate(invalid="ignore"):
        if ((centre - estimate) * [[-1], [1]] > 1e-3 * (estimate[1] - estimate[0]) + 1e-4).any():
            notes.append("The draws use valid outer ends, so the interval is conservative.")
    return tuple(dict.fromkeys(notes))
