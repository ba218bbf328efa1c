"""Testing a formula for bounds against the solver."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import InputError, Progress, Seed, SolverError, UndefinedError, check, keyword, show
from ..core import Options, Problem
from ..transition import Table
from ._comparison import Comparison, Formula, Skipped, compare
from ._corners import cornering
from ._draws import Draw, Edit, Recorder, replaying, unchanged
from ._simplify import simplify
from ._verdict import Verdict

MakeCase = Callable[[np.random.Generator], Any]

_TRIALS_PER_CORNER = 4
_TRIES_FOR_A_CORNER = 5
# A simpler case must keep this much of the worst one's error.
_GAP_KEPT = 0.25
_REASONS = {
    "refuted": "the data contradict the restrictions",
    "undefined": "the target conditions on something empty",
    "undecided": "the solver left a gap, and the formula lies within it",
    "solver failed": "the solver failed",
    "no answer at a corner": "the formula gave no answer at a corner case",
}


def verify(
    formula: Formula,
    make_case: MakeCase,
    *,
    trials: int = 200,
    rng: Seed = None,
    tolerance: float = 1e-6,
    **options: Any,
) -> Verdict:
    """Compare a formula for bounds with the solver, on random cases.

    The status `"sharp"` means only that no counterexample was found. In the last quarter of the
    trials, the generator given to `make_case` draws zeros, ties and the ends of its ranges.

    Args:
        formula: Takes `data, target, restrictions` and returns `(lower, upper)`, each shaped like
            the target. NaN or an exception is no answer: that is invalid on an ordinary case, and
            is reported on a corner case.
        make_case: Takes a NumPy Generator and returns `(data, target, restrictions)`. It should
            take all its randomness from that generator.
        trials: How many cases to draw.
        rng: A seed or a NumPy Generator.
        tolerance: The largest difference that counts as agreement, relative to the size of the
            bounds or, if larger, to 1 (for `Bins`, to the largest mean).
        **options: `solver`, `grid`, `node_limit` and `time_limit`, as for `bound`.

    Raises:
        InputError: An argument cannot be used, or no case gave any evidence.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> def make_case(rng):
        ...     table = tr.Table.from_counts(rng.integers(1, 500, (2, 2)))
        ...     return table, tr.Cell(1, 1), [tr.MaxError(0.01)]
        >>> sb.verify(lambda table, target, restrictions: (0, 1), make_case, trials=4, rng=0).status
        'wider'
    """
    for name, function in (("formula", formula), ("make_case", make_case)):
        if not callable(function):
            raise InputError(keyword(name, function) + " cannot be called.", "Pass a function.")
    if "method" in options:
        raise InputError(
            "verify always compares with the solver.", f"Leave {keyword('method')} out."
        )
    trials = check.whole_number("trials", trials, minimum=1)
    search = _Search(
        formula,
        make_case,
        check.number("tolerance", tolerance, minimum=0),
        Options.checked(method="solver", **options),
    )
    seeds = check.generator(rng).integers(2**63, size=trials).tolist()
    with Progress("cases", trials) as progress:
        for index, seed in enumerate(seeds):
            search.run(seed, corner=index >= trials - trials // _TRIALS_PER_CORNER)
            progress.advance(1)
    return search.verdict(trials)


@dataclass(frozen=True, eq=False)
class _Case:
    problem: Problem
    seed: int
    tape: Sequence[Draw]
    corner: bool


class _Search:
    def __init__(
        self, formula: Formula, make_case: MakeCase, tolerance: float, options: Options
    ) -> None:
        self.formula, self.make_case = formula, make_case
        self.tolerance, self.options = tolerance, options
        self.worst: tuple[Comparison, _Case] | None = None
        self.statuses: Counter[str] = Counter()
        self.skipped: Counter[str] = Counter()
        self.details: dict[str, str] = {}
        self.corners = 0
        self.equal_classes = True

    def run(self, seed: int, *, corner: bool) -> None:
        try:
            case = (self._corner_case(seed) if corner else None) or self._ordinary_case(seed)
            found = compare(self.formula, case.problem, self.tolerance)
            if found.unanswered and case.corner:
                example = f"{found.error or 'NaN'}, on {found.counterexample(True)!r}"
                raise Skipped("no answer at a corner", example)
        except Skipped as skip:
            reason, *detail = skip.args
            self.skipped[reason] += 1
            self.details.setdefault(reason, "".join(detail))
            return
        self.statuses[found.status] += 1
        self.corners += case.corner
        if self.worst is None or found.severity > self.worst[0].severity:
            self.worst = found, case

    def verdict(self, trials: int) -> Verdict:
        notes = [
            f"Skipped {count}: {_REASONS[reason]}."
            + (f" The first: {self.details[reason]}" if self.details[reason] else "")
            for reason, count in self.skipped.items()
        ]
        if self.worst is None:
            kind = SolverError if set(self.skipped) == {"solver failed"} else InputError
            raise kind(
                f"None of the {trials} cases from make_case gave any evidence. {' '.join(notes)} "
                "Draw cases that meet their restrictions, and that the solver can settle."
            )
        worst, case = self.worst
        example = None
        if worst.status != "sharp":
            simplest = self._simplest(worst, case)
            example = simplest.counterexample(case.corner)
            if simplest.unanswered:
                notes += [f"The formula gave no answer: {simplest.error or 'NaN'}."]
            notes += [f"From the solver: {note}" for note in simplest.bounds.notes]
        compared = self.statuses.total()
        return Verdict(
            worst.status,
            example,
            worst.gap,
            trials,
            compared,
            self.corners,
            compared - self.statuses["sharp"],
            dict(self.skipped),
            tuple(notes),
        )

    def _case(self, seed: int, edit: Edit) -> _Case:
        rng = Recorder(np.random.PCG64(seed), edit)
        made = self.make_case(rng)
        if not isinstance(made, tuple | list) or len(made) != 3:
            raise InputError(
                f"make_case returned {show(made)}.", "Return (data, target, restrictions)."
            )
        data, target, restrictions = made
        try:
            problem = Problem.checked(data, target, restrictions, self.options)
        except UndefinedError:
            raise Skipped("undefined") from None
        return _Case(problem, seed, rng.tape, rng.edited)

    def _ordinary_case(self, seed: int) -> _Case:
        case = self._case(seed, unchanged)
        self.equal_classes &= _has_equal_classes(case.problem.data)
        return case

    def _edited_case(self, seed: int, edit: Edit) -> _Case | None:
        """None where the edit breaks `make_case`, as two equal bin edges would."""
        with suppress(Exception), np.errstate(all="ignore"):
            case = self._case(seed, edit)
            # Zeros can keep an iterative fit from reaching the equal margins it is meant to give.
            if _has_equal_classes(case.problem.data) or not self.equal_classes:
                return case
        return None

    def _corner_case(self, seed: int) -> _Case | None:
        edit = cornering(np.random.default_rng([seed, 1]))
        cases = (self._edited_case(seed, edit) for _ in range(_TRIES_FOR_A_CORNER))
        return next((case for case in cases if case is not None and case.corner), None)

    def _simplest(self, worst: Comparison, case: _Case) -> Comparison:
        simplest = worst

        def attempt(tape: Sequence[Draw]) -> Sequence[Draw] | None:
            nonlocal simplest
            simpler = self._edited_case(case.seed, replaying(tape))
            with suppress(Skipped, InputError):
                found = simpler and compare(self.formula, simpler.problem, self.tolerance)
                alike = found and found.severity[:2] == worst.severity[:2]
                if simpler and found and alike and found.gap >= _GAP_KEPT * worst.gap:
                    simplest = found
                    return simpler.tape
            return None

        simplify(case.tape, attempt)
        return simplest


def _has_equal_classes(data: object) -> bool:
    return isinstance(data, Table) and all(
        np.ptp(shares) < 1e-7 for shares in (data.origin_shares, data.destination_shares)
    )
