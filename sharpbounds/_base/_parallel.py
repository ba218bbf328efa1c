"""Running batches through joblib."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

from ._errors import InputError, SolverError
from ._progress import IS_SHOWN, Progress
from ._wording import WORDING, Wording, keyword, worded

Result = TypeVar("Result")


def in_batches(
    work: Callable[[Any, Sequence[Any]], Result],
    shared: Any,
    items: Sequence[Any],
    *,
    batch: int,
    n_jobs: int,
    unit: str,
) -> list[Result]:
    """`work(shared, part)` for consecutive parts of `items`, in order.

    The parts do not depend on `n_jobs`, so neither do warm starts or the results.
    """
    import joblib

    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise InputError(
            keyword("n_jobs", n_jobs) + " is not a count.", "Pass 1 or more, or -1 for all cores."
        )
    parts = [items[start : start + batch] for start in range(0, len(items), batch)]
    try:
        pool = joblib.Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # Some back ends return only whole lists.
        pool = joblib.Parallel(n_jobs=n_jobs)
    results: list[Result] = []
    job = joblib.delayed(_in_worker)
    with Progress(unit, len(items)) as progress:
        try:
            for result in pool(job(WORDING.get(), work, shared, part) for part in parts):
                progress.advance(len(parts[len(results)]))
                results.append(result)
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise SolverError(
                    "A worker process died, perhaps for want of memory, and no result was "
                    f"kept. Run again with fewer workers, or with {keyword('n_jobs', 1)}."
                ) from error
            raise
    return results


def _in_worker(wording: Wording, work: Callable[..., Result], *arguments: Any) -> Result:
    IS_SHOWN.set(True)
    with worded(wording):
        return work(*arguments)
