"""Solving many problems, and listing their results in one frame."""

from __future__ import annotations

import pickle
from collections import UserList
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import DataWarning, MisfitWarning, Note, UndefinedError, in_batches, show, warn
from ...core import (
    Bounds,
    BoundsFrame,
    Caption,
    Problem,
    Router,
    Unanswered,
    Words,
    listed,
    outcome_of,
    restriction_note,
    stacked,
)
from .._interval import ConfidenceInterval
from ._intervals import intervals_around

_WARNINGS: dict[str, tuple[type[Warning], str]] = {
    "misfit": (
        MisfitWarning,
        "cannot meet the restrictions, so their bounds describe the closest fit",
    ),
    "undefined": (DataWarning, "condition on something empty, and are NaN there"),
    "failed": (DataWarning, "could not be solved, and are NaN"),
    "rejected": (MisfitWarning, "reject the restrictions, so their intervals may miss the truth"),
    "no interval": (DataWarning, "have no interval, for the reason in their notes"),
}
_INTERVAL = ("ci_lower", "ci_upper", "ci_method", "corrected_lower", "corrected_upper")
_ENDS = ("attained_lower", "attained_upper", "status", "misfit", "notes")


@dataclass(frozen=True, eq=False)
class Case:
    """The rows of one problem, or of a change between two.

    Attributes:
        key: Its value in each key column.
        question: The same in cases that may share a compile, and have the same entries.
        shows_restrictions: Whether its restrictions are its own, and so belong in its notes.
    """

    key: tuple[Any, ...]
    problems: tuple[Problem, ...]
    question: Hashable = None
    shows_restrictions: bool = False


def tabulate(
    keys: Sequence[Hashable],
    cases: Sequence[Case],
    title: str,
    notes: tuple[str, ...],
    *,
    n_jobs: int,
    intervals: dict[str, Any],
    combine: Callable[..., Bounds] | None = None,
    explain: bool = False,
    figure: str = "intervals",
    **typeset: Any,
) -> BoundsFrame:
    """Solve each case, and list the results. `explain` names the conflict in a refuted one.

    `intervals` holds any arguments of `conf_int`, and `typeset` further fields of the `Caption`.
    """
    solved = _solved(cases, n_jobs, explain)
    outcomes = {case: _combined([solved[one] for one in case.problems], combine) for case in cases}
    answered = {case: one for case, one in outcomes.items() if isinstance(one, Bounds)}
    found: dict[Case, ConfidenceInterval | str] = {}
    if intervals and answered:
        labelled = [(_label(keys, case), bounds) for case, bounds in answered.items()]
        found = dict(zip(answered, intervals_around(labelled, intervals, n_jobs), strict=True))
        made = [one for one in found.values() if isinstance(one, ConfidenceInterval)]
        notes += tuple(dict.fromkeys(Note(one._description(), essential=True) for one in made))
    like = {case.question: bounds for case, bounds in answered.items()}
    rows = {
        case: _row(case, one, like.get(case.question), found.get(case, "") if intervals else None)
        for case, one in outcomes.items()
    }
    for status, (category, text) in _WARNINGS.items():
        affected = [
            case.key if keys[1:] else case.key[0]
            for case, row in rows.items()
            if status in row["status"]
            or (status == "misfit" and row["misfit"][0] > 0)
            or (status == "no interval" and isinstance(found.get(case), str))
        ]
        if affected:
            message = f"{len(affected)} of {len(rows)} cases {text}: {show(affected)}."
            warn(message, category=category)
            # A table marks the cases themselves.
            printed = "Some cases have no interval." if status == "no interval" else ""
            notes += (Note(message, essential=True, printed=printed),)
    entries = tuple(dict.fromkeys(key for bounds in like.values() for key in bounds._entries.keys))
    # A column of the user's may have the name of one of ours.
    taken = {*entries, *rows[cases[0]], *_INTERVAL}
    keys = [
        f"by {key}" if key in taken or key in keys[i + 1 :] else key for i, key in enumerate(keys)
    ]
    kind = "Published bounds" if cases[0].problems[0].options.method == "published" else "Bounds"
    columns = stacked(keys, [(case.key, row) for case, row in rows.items()], entries)
    words = Words.of([problem for case in cases for problem in case.problems])
    told = {}
    for case, outcome in outcomes.items():
        own = _notes(case, outcome, found.get(case)) if case in answered else ()
        who = case.problems[0].data.variables.subgroup
        is_unsaid = "key" in keys and who not in ("", words.variables.subgroup)
        told[case.key] = own + (Note(f"Subgroup: {who}.", essential=True),) * is_unsaid
    curves = {case.key: one for case, one in answered.items() if one._entries.keys == ("x",)}
    caption = Caption(
        f"{kind} on {title}",
        (*keys, *entries),
        notes,
        words,
        cases=told,
        envelopes=curves,
        **typeset,
    )
    return BoundsFrame._of(columns, caption, figure)


class _Problems(UserList[Problem]):
    """Pickled apart, problems would no longer share the objects that let them share a program.

    This is not a list, since Dask sends a list's items one by one.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _unpickled, (cloudpickle.dumps([vars(problem) for problem in self]),)


def _unpickled(problems: bytes) -> _Problems:
    return _Problems(Problem(**fields) for fields in pickle.loads(problems))


def _solved(
    cases: Sequence[Case], n_jobs: int, explain: bool
) -> dict[Problem, Bounds | Unanswered]:
    by_question: dict[Hashable, dict[Problem, None]] = {}
    for case in cases:
        by_question.setdefault(case.question, {}).update(dict.fromkeys(case.problems))
    problems = _Problems(problem for alike in by_question.values() for problem in alike)
    batch = min(max(len(problems) // 16, 1), 100) if explain else 64
    parts = in_batches(_solve_batch, explain, problems, batch=batch, n_jobs=n_jobs, unit="bounds")
    outcomes = (outcome for part in parts for outcome in part)
    return {
        problem: outcome if isinstance(outcome, Unanswered) else Bounds(problem, outcome)
        for problem, outcome in zip(problems, outcomes, strict=True)
    }


def _solve_batch(explain: bool, problems: Sequence[Problem]) -> list[Any]:
    router = Router()
    router.prepare(problems)
    return [outcome_of(problem, router, explain=explain) for problem in problems]


def _combined(
    parts: list[Bounds | Unanswered], combine: Callable[..., Bounds] | None
) -> Bounds | Unanswered:
    failed = [part for part in parts if isinstance(part, Unanswered)]
    if failed or combine is None:
        return (failed or parts)[0]
    try:
        return combine(*parts)
    except UndefinedError as error:
        return Unanswered("undefined", str(error))


def _row(
    case: Case,
    outcome: Bounds | Unanswered,
    like: Bounds | None,
    interval: ConfidenceInterval | str | None,
) -> dict[Any, Any]:
    """A case with no answer gets a blank row for each entry of `like`."""
    like = outcome if isinstance(outcome, Bounds) else like
    count = 1 if like is None else like._solution.valid.shape[1]
    blank = [np.nan] * count
    if isinstance(outcome, Bounds):
        own, misfit = outcome._result.columns(), outcome.misfit
    else:
        own, misfit = {} if like is None else like._entries.columns(), np.nan
        own |= dict.fromkeys(("lower", "upper", *_ENDS[:2]), blank)
        own["status"] = [outcome.status] * count
    extra = {}
    if isinstance(interval, ConfidenceInterval):
        method = [type(interval.method).__name__.lower()] * count
        extra = dict(zip(_INTERVAL, (*interval._ends, method, *interval._corrected), strict=True))
        if interval.rejected:
            own["status"] = interval.to_frame()["status"].tolist()
    elif interval is not None:
        extra = dict.fromkeys(_INTERVAL, blank)
    notes = _notes(case, outcome, interval)
    own |= extra | {"misfit": [misfit] * count, "notes": [" ".join(filter(None, notes))] * count}
    last = [name for name in (*_ENDS, *_INTERVAL[2:]) if name in own]
    return {name: own[name] for name in (*(name for name in own if name not in last), *last)}


def _notes(
    case: Case, outcome: Bounds | Unanswered, interval: ConfidenceInterval | str | None
) -> tuple[str, ...]:
    notes = outcome.notes if isinstance(outcome, Bounds) else (outcome.reason,)
    if case.shows_restrictions:
        stated = dict.fromkeys(listed(problem.restrictions) or "none" for problem in case.problems)
        notes = (restriction_note(" against ".join(stated)), *notes)
    if isinstance(interval, ConfidenceInterval):
        return notes + interval.notes
    return (*notes, Note(advice=interval)) if interval else notes


def _label(keys: Sequence[Hashable], case: Case) -> str:
    return ", ".join(f"{name} {show(value)}" for name, value in zip(keys, case.key, strict=True))
