"""A paper's worth of results in one call."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from functools import cache
from typing import Any

from ..._base import InputError, Note, Seed, keyword, show
from ...core import (
    BoundsFrame,
    Data,
    Options,
    Problem,
    Restriction,
    as_tuple,
    listed,
    name_of,
    restriction_note,
)
from ._between import Between
from ._intervals import ci_options
from ._split import Split
from ._tabulate import Case, tabulate


def bound_many(
    datasets: Mapping[Any, Data],
    target: Any,
    restrictions: Any = (),
    *,
    change: Between | None = None,
    level: float | None = None,
    interval: Any = None,
    rng: Seed = None,
    n_jobs: int = 1,
    **options: Any,
) -> BoundsFrame:
    """Bound each target under each set of restrictions in each data set, such as cohorts.

    Args:
        datasets: A mapping of key to data, such as `split` makes.
        target: The quantity to bound, or a mapping of names to several.
        restrictions: The assumptions, imposed on each data set alone; or a function that takes a
            data set and returns them; or a mapping of names to several of either.
        change: Bound the change `Between` two data sets, in place of each one's level.
        level: Adds confidence intervals with this coverage, all by one method.
        interval: That method, if not the default of `conf_int`.
        rng: A seed or a NumPy Generator, for the intervals.
        n_jobs: Worker processes, through joblib.
        **options: As for `bound`, and `cover` and `simultaneous` as for `conf_int`.

    Returns:
        A frame with a row for each combination and entry. Its keys are `key` (or the columns of a
        `split`), and `target` and `restrictions` where those are mappings. Then come `lower`,
        `upper`, any intervals, the attained ends, `status`, `misfit` and `notes`. The status is
        `"ok"`, `"misfit"`, `"not sharp"`, `"refuted"`, `"undefined"` or `"failed"`; the last three
        have NaN ends.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import cef
        >>> means = {1960: [40, 60], 1980: [44, 56]}
        >>> cohorts = {year: cef.Bins([0, 50, 100], means[year]) for year in means}
        >>> many = sb.bound_many(cohorts, cef.At(25), [cef.Increasing(), cef.Range(0, 100)])
        >>> print(many[["key", "lower", "upper"]])
            key  lower  upper
        0  1960   20.0   60.0
        1  1980   32.0   56.0
    """
    if not isinstance(datasets, Mapping) or not datasets:
        raise InputError(
            keyword("datasets", datasets) + " is not a mapping with data in it.",
            "Pass {key: data, ...}.",
        )
    if change is not None and not isinstance(change, Between):
        raise InputError(
            keyword("change", change) + " is not a change.", "Pass Between(column, start, end)."
        )
    intervals = ci_options(level, interval, rng, options)
    checked = Options.checked(**options)
    by = datasets.by if isinstance(datasets, Split) else ("key",)
    keys = [key if by[1:] else (key,) for key in datasets]
    named = {
        "target": _named("target", target),
        "restrictions": _named("restrictions", restrictions),
    }
    sets: dict[Hashable, Any] = {
        name: s if _is_function(s) else as_tuple(s) for name, s in named["restrictions"].items()
    }
    shown = [argument for argument, given in named.items() if _UNNAMED not in given]
    every = list(datasets.values())
    parts = change._pairs(by, keys) if change else [(i,) for i in range(len(keys))]
    # A change between two given values has them in its title.
    fixed = change._axis(by) if change and change.end is not None and by[1:] else None
    kept = [i for i in range(len(by)) if i != fixed]

    # A data set that is the start of several changes is solved once.
    @cache
    def problem(i: int, asked: Hashable, assumed: Hashable) -> Problem:
        try:
            stated = sets[assumed](every[i]) if _is_function(sets[assumed]) else sets[assumed]
            return Problem.checked(every[i], named["target"][asked], stated, checked)
        except InputError as error:
            raise error.within(f"For key {show(list(datasets)[i])}: " if by else "") from None

    cases = [
        Case(
            (*(keys[positions[0]][i] for i in kept), *(n for n in names if n is not _UNNAMED)),
            tuple(problem(i, *names) for i in positions),
            question=tuple(names),
            shows_restrictions=_is_function(sets[names[1]]),
        )
        for positions, *names in itertools.product(parts, named["target"], sets)
    ]
    title = (
        ", ".join(str(name) for name in named["target"]) if "target" in shown else name_of(target)
    )
    return tabulate(
        (*(by[i] for i in kept), *shown),
        cases,
        change._described(title) if change else title,
        _legend(sets),
        combine=change._of if change else None,
        intervals=intervals,
        n_jobs=n_jobs,
        explain=True,
        asides=tuple(
            Note(f"{name}: {name_of(one)}.", essential=True)
            for name, one in named["target"].items()
            if "target" in shown and name != name_of(one)
        ),
    )


_UNNAMED = object()


def _named(argument: str, given: Any) -> Mapping[Hashable, Any]:
    if isinstance(given, Mapping) and not given:
        raise InputError(keyword(argument, given) + " names nothing.", "Pass {name: ..., ...}.")
    return given if isinstance(given, Mapping) else {_UNNAMED: given}


def _is_function(restrictions: Any) -> bool:
    return callable(restrictions) and not isinstance(restrictions, Restriction | type)


def _legend(sets: Mapping[Hashable, Any]) -> tuple[str, ...]:
    """A note for each set of restrictions. A table says once what they all have."""
    names = [[] if _is_function(own) else [*map(name_of, own)] for own in sets.values()]
    shared = [
        one for one in names[0] if sets.keys() != {_UNNAMED} and all(one in own for own in names)
    ]
    notes, opening = [], f"Restrictions throughout: {', '.join(shared)}. " * bool(shared)
    for (name, stated), own in zip(sets.items(), names, strict=True):
        text = "set for each data set" if _is_function(stated) else listed(stated) or "none"
        rest = (
            (", ".join(one for one in own if one not in shared) or "nothing further")
            if shared
            else text
        )
        printed, opening = f"{opening}{name}: {rest}.", ""
        named = Note(f"{name}: {text}.", essential=True, printed=printed)
        notes.append(restriction_note(text) if name is _UNNAMED else named)
    return tuple(notes)
