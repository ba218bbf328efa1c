"""A published statement about bounds, in a form that can be run."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from .._base import Seed, check
from ._comparison import Formula
from ._prove import prove
from ._verdict import STATUSES, Verdict
from ._verify import MakeCase, verify

_FEWEST_TRIALS = 8


@dataclass(frozen=True)
class Claim:
    """One entry of the catalogue.

    Attributes:
        key: The paper, the result and the case, such as `"mlr-3-uniform"`.
        statement: The same in words.
        formula: The bounds as printed.
        make_case: Random cases that meet the statement's conditions.
        claimed: The status that the paper gives it.
        effort: The share of `trials` that it runs; less than 1 where a case is slow to solve.
        is_literal: Whether it tests a literal reading that the paper's own tables do not use.
    """

    key: str
    statement: str
    formula: Formula = field(repr=False)
    make_case: MakeCase = field(repr=False)
    claimed: str = "sharp"
    effort: float = 1.0
    is_literal: bool = False

    def verify(self, *, trials: int = 40, rng: Seed = 0) -> Verdict:
        """The full verdict. With the same arguments, it is the one in `run_catalogue`."""
        trials = check.whole_number("trials", trials, minimum=1)
        count = max(math.ceil(trials * self.effort), min(trials, _FEWEST_TRIALS))
        return verify(self.formula, self.make_case, trials=count, rng=rng)

    def prove(self) -> dict[str, Verdict]:
        """The exact verdict on each form of data that it is stated for, by the form's name.

        Each is the worst over the cells and error caps tried. There is none if `prove` cannot
        take the claim.
        """
        from ._statements import STATEMENTS

        verdicts: dict[str, list[Verdict]] = {}
        for form, *arguments in STATEMENTS.get(self.key, tuple)():
            verdicts.setdefault(form, []).append(prove(*arguments))
        return {
            form: max(found, key=lambda verdict: (STATUSES.index(verdict.status), verdict.gap))
            for form, found in verdicts.items()
        }
