"""Confidence intervals for bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base import (
    Floats,
    InputError,
    MisfitWarning,
    Note,
    Progress,
    RefutedError,
    Seed,
    SolverError,
    check,
    keyword,
    phrase,
    show_pvalue,
    warn,
)
from ..core import Bounds, Change, Step, folded, leaves, sample_numbers
from ._chi_square import chi_square
from ._choice import default_method, has_programs, resampling_caution, safe_method
from ._critical import interval
from ._draws import Draws, draws_of
from ._interval import ConfidenceInterval
from ._methods import Bootstrap, ChiSquare, Method, Projection, Subsample
from ._projection import projected


def conf_int(
    bounds: Bounds,
    *,
    level: float = 0.95,
    method: Bootstrap | Subsample | ChiSquare | Projection | None = None,
    cover: str = "parameter",
    simultaneous: bool = False,
    rng: Seed = None,
    n_jobs: int = 1,
) -> ConfidenceInterval:
    """A confidence interval around bounds, a `difference` or a `ratio`.

    Args:
        bounds: The result of `bound`, `difference` or `ratio`.
        level: The coverage, as a proportion.
        method: `Bootstrap()`, `Subsample()`, `ChiSquare()` or `Projection()`. The default is
            `Bootstrap()` where that is known to cover, and otherwise `ChiSquare()`: under
            restrictions that tie groups or bins together, or a user's own, and for tiny cells.
        cover: `"parameter"` covers the true value (Imbens and Manski 2004); `"set"` covers the
            whole identified interval.
        simultaneous: Cover every entry at once, by Bonferroni's rule.
        rng: A seed or a NumPy Generator. The result depends on this, and not on `n_jobs`.
        n_jobs: Worker processes, through joblib.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> table = tr.Table.from_counts([[700, 300], [300, 700]], fixed_margins=True)
        >>> bounds = sb.bound(table, tr.Cell(1, 1), [tr.MaxError(0.1)])
        >>> interval = sb.conf_int(bounds, level=0.95, rng=0)
        >>> print(f"({interval.lower:.2f}, {interval.upper:.2f})")
        (0.58, 0.82)
    """
    if not isinstance(bounds, Bounds):
        raise InputError(keyword("bounds", bounds) + " is not a result of bound().", "Pass one.")
    if method is not None and not isinstance(method, Method):
        raise InputError(
            keyword("method", method) + " is not a method.",
            "Pass Bootstrap(), Subsample(), ChiSquare() or Projection().",
        )
    if check.proportion("level", level) < 0.5 or level == 1:
        raise InputError(
            keyword("level", level) + " is not a coverage from 0.5 to under 1.",
            "Pass one such as 0.95.",
        )
    check.one_of("cover", cover, ("parameter", "set"))
    check.one_of("simultaneous", simultaneous, (True, False))
    if isinstance(method, ChiSquare | Projection) and not has_programs(leaves(bounds)):
        name = phrase(f"{type(method).__name__}()")
        raise InputError(
            f"{name} needs a program, and the published procedure has none.",
            f"Use {phrase('Subsample()')}.",
        )
    root = tuple(check.generator(rng).integers(2**32, size=4).tolist())
    with Progress():
        blank = _blank(bounds, level, method or default_method(leaves(bounds)), cover, simultaneous)
        return _judged(_filled(blank, root, n_jobs, is_default=method is None))


def _filled(
    blank: ConfidenceInterval, root: tuple[int, ...], n_jobs: int, *, is_default: bool
) -> ConfidenceInterval:
    """The interval by the method of `blank`. A default that fails gives way to another."""
    parts = leaves(blank.bounds)
    entries = int((~np.isnan(blank._ends[0])).sum()) if blank.simultaneous else 1
    each = 1 - (1 - blank.level) / entries
    if isinstance(blank.method, ChiSquare):
        try:
            # Both ends cover at once if each misses half as often.
            each_end = (1 + each) / 2 if blank.cover == "set" else each
            return _by_chi_square(blank, each_end, root, n_jobs)
        except SolverError as error:
            if not is_default:
                raise
            note = f"{error} Another method was used."
            blank = replace(blank, method=safe_method(parts), notes=(note,))
    # Bounds on one sample share their draws, and those on different samples do not.
    numbers = sample_numbers([leaf.data for leaf in parts])
    seeds = {
        leaf: (*root, sorted(set(numbers)).index(i)) for leaf, i in zip(parts, numbers, strict=True)
    }
    if isinstance(blank.method, Projection):
        try:
            return _by_projection(blank, seeds, blank.method)
        except RefutedError:
            if not is_default:
                raise
        blank = replace(blank, method=Bootstrap(), rejected=True)
    notes = blank.notes + resampling_caution(parts)
    return _by_draws(replace(blank, notes=notes), seeds, each, n_jobs)


def _blank(
    bounds: Bounds, level: float, method: Method, cover: str, simultaneous: bool
) -> ConfidenceInterval:
    """An interval that is the bounds themselves, with the p-value of any misfit."""
    estimate = bounds._solution.valid
    tested = [p for leaf in leaves(bounds) if not np.isnan(p := leaf._solution.pvalue)]
    return ConfidenceInterval(
        bounds,
        level,
        method,
        cover,
        simultaneous,
        relaxed=0,
        notes=(),
        _ends=estimate,
        _corrected=estimate,
        _errors=np.full_like(estimate, np.nan),
        _draws=np.empty((0, *estimate.shape)),
        pvalue=min(min(tested) * len(tested), 1) if tested else np.nan,
    )


def _judged(interval: ConfidenceInterval) -> ConfidenceInterval:
    """The interval, saying first of all if the data reject the restrictions."""
    size, pvalue = 1 - interval.level, interval.pvalue
    if not interval.rejected and not pvalue < size:
        return interval
    text = (
        f"The data reject the restrictions at the {100 * size:g}% level"
        f"{f' ({show_pvalue(pvalue)})' * (pvalue < size)}, so the interval describes their closest "
        "fit and may miss the truth."
    )
    warn(text, category=MisfitWarning)
    return replace(interval, rejected=True, notes=(Note(text, essential=True), *interval.notes))


def _by_chi_square(
    blank: ConfidenceInterval, level: float, seed: tuple[int, ...], n_jobs: int
) -> ConfidenceInterval:
    bounds = blank.bounds
    if isinstance(bounds, Change) and isinstance(step := bounds._combine, Step):
        inner = _by_chi_square(replace(blank, bounds=bounds._parts[0]), level, seed, n_jobs)
        return replace(inner, bounds=bounds, _ends=step(inner._ends))
    limits = _natural_range(bounds)
    ends, test, sampling = chi_square(bounds, limits, level, seed, blank.method.draws, n_jobs)
    return replace(blank, _ends=_clipped(bounds, ends), pvalue=test.pvalue, notes=sampling.notes)


def _by_draws(
    blank: ConfidenceInterval, seeds: dict[Bounds, tuple[int, ...]], level: float, n_jobs: int
) -> ConfidenceInterval:
    bounds, estimate = blank.bounds, blank._ends
    drawn = {leaf: draws_of(leaf, blank.method, seed, n_jobs) for leaf, seed in seeds.items()}
    centre = folded(bounds, lambda leaf: drawn[leaf].centre)
    with np.errstate(invalid="ignore"):
        deviations = folded(bounds, lambda leaf: _rescaled(drawn[leaf])) - centre
    freedom = min(1e9, *(draws.resampler.freedom for draws in drawn.values()))
    ends, corrected, errors = interval(
        estimate, centre, deviations, level=level, cover=blank.cover, freedom=freedom
    )
    return replace(
        blank,
        relaxed=max(draws.relaxed for draws in drawn.values()),
        notes=_notes(drawn, estimate, centre) + blank.notes,
        _ends=_clipped(bounds, ends),
        _corrected=_clipped(bounds, corrected),
        _errors=errors,
        _draws=folded(bounds, lambda leaf: drawn[leaf].ends),
    )


def _by_projection(
    blank: ConfidenceInterval, seeds: dict[Bounds, tuple[int, ...]], method: Projection
) -> ConfidenceInterval:
    bounds, estimate = blank.bounds, blank._ends
    # Šidák's rule holds for these regions however they are correlated.
    each = blank.level ** (1 / len({leaf.data._identity for leaf in seeds}))
    ends = folded(bounds, lambda leaf: projected(leaf._problem, method, each, seeds[leaf]))
    ends = np.array([np.fmin(ends[0], estimate[0]), np.fmax(ends[1], estimate[1])])
    notes = [note for leaf in seeds for note in leaf.data.resampler(method._scheme()).notes]
    return replace(
        blank,
        cover="set",
        simultaneous=True,
        notes=(*dict.fromkeys(notes), *blank.notes),
        _ends=_clipped(bounds, ends),
    )


def _natural_range(bounds: Bounds) -> Floats:
    return folded(bounds, lambda leaf: np.array(leaf._problem.natural_range())[:, None])


def _clipped(bounds: Bounds, ends: Floats) -> Floats:
    """Ends inside the target's natural range, and undefined where the bounds are."""
    low, high = _natural_range(bounds)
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
            fact = (
                "draws broke the restrictions, and were solved at the smallest relaxation "
                "that works."
            )
            # With no count, the rows of a table share one note.
            notes.append(Note(f"{draws.relaxed:,} of {total:,} {fact}", printed=f"Some {fact}"))
        if draws.undefined:
            notes.append(
                f"{draws.undefined:,} of {total:,} draws left a class or group empty, and count as "
                "allowing any value. The interval rests on very few rows."
            )
            warn(notes[-1])
    with np.errstate(invalid="ignore"):
        if ((centre - estimate) * [[-1], [1]] > 1e-3 * (estimate[1] - estimate[0]) + 1e-4).any():
            notes.append("The draws use valid outer ends, so the interval is conservative.")
    return tuple(dict.fromkeys(notes))
