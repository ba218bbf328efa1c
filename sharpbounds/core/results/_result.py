"""A solution with its labels, notes and warnings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sharpbounds_solvers import Infeasible

from ..._base import DataWarning, MisfitWarning, Note, SolverError, UndefinedError, show_pvalue
from ..model import Family, Problem, Solution, listed, name_of
from ..solve import Router, refutation
from ._entries import Entries


@dataclass(frozen=True, eq=False)
class Result:
    """`alerts` are the notes that `bound` also raises as warnings."""

    solution: Solution
    entries: Entries
    notes: tuple[str, ...] = ()
    alerts: tuple[tuple[type[Warning], str], ...] = ()

    def columns(self) -> dict[Any, Any]:
        """The columns of a tidy frame."""
        (lower, upper), attained = self.solution.valid, self.solution.attained
        usual = "misfit" if self.solution.misfit else "ok"
        each = zip(np.isnan(lower).tolist(), gaps(self.solution).tolist(), strict=True)
        return {
            **self.entries.columns(),
            "lower": lower,
            "upper": upper,
            "attained_lower": attained[0],
            "attained_upper": attained[1],
            "status": ["undefined" if nan else "not sharp" if gap else usual for nan, gap in each],
        }


def result_of(problem: Problem, router: Router) -> Result:
    """Solve, label and annotate. A refuted problem raises `Infeasible`."""
    family: Family = problem.data.family
    solution, doubts = router.answer(problem), family.doubts(problem)
    undefined = np.count_nonzero(np.isnan(solution.valid))
    if undefined == solution.valid.size:
        raise UndefinedError(
            f"{name_of(problem.target)} is undefined: what it conditions on is empty. "
            + (" ".join(doubts) or "Merge classes or groups, or choose another target.")
        )
    alerts: list[tuple[type[Warning], str]] = [(DataWarning, text) for text in doubts]
    if undefined and not doubts:
        alerts.append((DataWarning, "Some entries condition on something empty, and are NaN."))
    if solution.misfit:
        alerts.append((MisfitWarning, _misfit(problem, solution)))
    notes = (
        *problem.data.notes,
        *(text for _, text in alerts),
        *family.remarks(problem),
        *solution.notes,
        *_open_gap(problem, solution),
    )
    return Result(solution, Entries.of(problem, solution.shape), notes, tuple(alerts))


@dataclass(frozen=True)
class Unanswered:
    """What stands for a result in a frame of many: `"refuted"`, `"undefined"` or `"failed"`."""

    status: str
    reason: str


def outcome_of(problem: Problem, router: Router, *, explain: bool) -> Result | Unanswered:
    """A result, or why there is none. `explain` names the conflict in a refuted problem."""
    try:
        return result_of(problem, router)
    except Infeasible:
        return Unanswered("refuted", str(refutation(problem)) if explain else "")
    except UndefinedError as error:
        return Unanswered("undefined", str(error))
    except SolverError as error:
        return Unanswered("failed", str(error))


def gaps(solution: Solution) -> NDArray[np.bool_]:
    """Which defined entries are not shown to be sharp."""
    valid, attained = solution.valid, solution.attained
    if valid is attained:
        return np.zeros(valid.shape[1], dtype=bool)
    with np.errstate(invalid="ignore"):
        agree = (valid == attained) | (np.abs(valid - attained) < solution.tolerance)
    result: NDArray[np.bool_] = ~agree.all(axis=0) & ~np.isnan(valid[0])
    return result


def restriction_note(names: str) -> str:
    return Note(f"Restrictions: {names}.", essential=True)


def _misfit(problem: Problem, solution: Solution) -> Note:
    rest = (
        f"so the bounds describe the closest fit (misfit {solution.misfit:.3g}) and may be far too "
        "narrow."
    )
    if not np.isnan(solution.pvalue):
        rest += f" A test of the restrictions gives {show_pvalue(solution.pvalue)}."
    moves = "" if solution.closest else problem.data.family.describe_misfit(problem, solution)
    names = listed(problem.restrictions) or "the model"
    return Note(
        f"The data cannot meet {names}, {rest} {moves}".strip(),
        essential=True,
        printed=f"The data cannot meet the restrictions, {rest}",
    )


def _open_gap(problem: Problem, solution: Solution) -> tuple[str, ...]:
    if solution.method != "solver" or not gaps(solution).any():
        return ()
    with np.errstate(invalid="ignore"):
        widest = np.fmax.reduce(np.abs(solution.valid - solution.attained), axis=None)
    found = "no feasible point was found" if np.isnan(widest) else f"a gap of {widest:.2g} is open"
    advice = problem.data.family.how_to_close_gap(problem)
    fact = f"Not proven sharp: the ends are valid, but {found}."
    return (Note(fact, advice=advice, essential=True),)
