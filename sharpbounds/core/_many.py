"""One question asked of many data sets, or under many sets of restrictions."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from .._base import DataWarning, InputError, MisfitWarning, in_batches, keyword, show
from .model import Data, Options, Problem, Restriction, Target, as_tuple, listed, name_of
from .results import BoundsFrame, Caption, Result, outcome_of, restriction_note, stacked
from .solve import Router, refutation

_WARNINGS: dict[str, tuple[type[Warning], str]] = {
    "misfit": (
        MisfitWarning,
        "cannot meet the restrictions, so their bounds describe the closest fit",
    ),
    "undefined": (DataWarning, "condition on something empty, and are NaN there"),
    "failed": (DataWarning, "could not be solved, and are NaN"),
}


def bound_many(
    datasets: Mapping[Any, Data],
    target: Target,
    restrictions: Iterable[Restriction] | Restriction = (),
    *,
    n_jobs: int = 1,
    **options: Any,
) -> BoundsFrame:
    """Bound one target in each of many data sets, such as cohorts or regions.

    Args:
        datasets: A mapping of key to data.
        target: The quantity to bound.
        restrictions: The assumptions, imposed on each data set alone.
        n_jobs: Worker processes, through joblib.
        **options: As for `bound`.

    Returns:
        A frame with one row for each key and entry: `key`, `lower`, `upper`, the attained ends,
        `status`, `misfit` and `notes`. The status is `"ok"`, `"misfit"`, `"not sharp"`,
        `"refuted"`, `"undefined"` or `"failed"`; the last three have NaN ends.
    """
    if not isinstance(datasets, Mapping) or not datasets:
        raise InputError(
            keyword("datasets", datasets) + " is not a mapping with data in it.",
            "Pass {key: data, ...}.",
        )
    checked = Options.checked(**options)
    stated = as_tuple(restrictions)
    problems: list[Problem] = []
    for key, data in datasets.items():
        try:
            problems.append(Problem.checked(data, target, stated, checked))
        except InputError as error:
            raise error.within(f"For key {show(key)}: ") from None
    note = restriction_note(listed(stated) or "none")
    return tabulate("key", list(datasets), problems, (note,), n_jobs=n_jobs, explain=True)


def tabulate(
    key: str,
    labels: Sequence[Hashable],
    problems: Sequence[Problem],
    notes: tuple[str, ...],
    *,
    n_jobs: int,
    explain: bool = False,
    figure: str = "intervals",
) -> BoundsFrame:
    """Solve each problem, and list the results. `explain` names the conflict in a refuted one."""
    first = problems[0]
    # Pickled apart, the problems would no longer share the objects that let them share a compile.
    shared = Problem(None, first.target, first.restrictions, first.options), explain
    items = [
        (p.data, None if p.restrictions is first.restrictions else p.restrictions) for p in problems
    ]
    batch = min(max(len(items) // 16, 1), 100) if explain else 64
    solved = in_batches(_solve_batch, shared, items, batch=batch, n_jobs=n_jobs, unit="bounds")
    outcomes = [outcome for part in solved for outcome in part]
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    rows = [_row(outcome, results[0] if results else None) for outcome in outcomes]
    for status, (category, text) in _WARNINGS.items():
        affected = [
            label
            for label, row in zip(labels, rows, strict=True)
            if status in row["status"] or (status == "misfit" and row["misfit"][0] > 0)
        ]
        if affected:
            message = f"{len(affected)} of {len(rows)} cases {text}: {show(affected)}."
            warnings.warn(message, category, stacklevel=3)
            notes += (message,)
    keys = results[0].entries.keys if results else ()
    kind = "Published bounds" if first.options.method == "published" else "Bounds"
    caption = Caption(f"{kind} on {name_of(first.target)}", (key, *keys), notes)
    return BoundsFrame._of(
        stacked(key, list(zip(labels, rows, strict=True)), keys), caption, figure
    )


def _solve_batch(shared: tuple[Problem, bool], items: Sequence[Any]) -> list[Any]:
    (question, explain), router, outcomes = shared, Router(), []
    for data, restrictions in items:
        problem = question.with_data(data)
        if restrictions is not None:
            problem = problem.with_restrictions(restrictions)
        outcome = outcome_of(problem, router)
        if explain and isinstance(outcome, dict) and outcome["status"] == ["refuted"]:
            outcome["notes"] = [str(refutation(problem))]
        outcomes.append(outcome)
    return outcomes


def _row(outcome: Result | dict[str, Any], like: Result | None) -> dict[Any, Any]:
    """A case with no answer gets a blank row for each entry of `like`."""
    if isinstance(outcome, Result):
        count = outcome.solution.valid.shape[1]
        extra = {"misfit": [outcome.solution.misfit], "notes": [" ".join(outcome.notes)]}
        return outcome.columns() | {name: value * count for name, value in extra.items()}
    count = 1 if like is None else like.solution.valid.shape[1]
    notes = outcome.pop("notes")
    blank = outcome | {"misfit": [float("nan")], "notes": notes}
    keys = {} if like is None else like.entries.columns()
    return keys | {name: value * count for name, value in blank.items()}
