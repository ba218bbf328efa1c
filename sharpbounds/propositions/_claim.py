"""A published statement about bounds, in a form that can be run."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from .._base import Seed, check
from ._comparison import Formula
from ._verdict import Verdict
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
    """

    key: str
    statement: str
    formula: Formula = field(repr=False)
    make_case: MakeCase = field(repr=False)
    claimed: str = "sharp"
    effort: float = 1.0

    def verify(self, *, trials: int = 40, rng: Seed = 0) -> Verdict:
        """The full verdict. With the same arguments, it is the one in `run_catalogue`."""
        trials = check.whole_number("trials", trials, minimum=1)
        count = max(math.ceil(trials * self.effort), min(trials, _FEWEST_TRIALS))
        return verify(self.formula, self.make_case, trials=count, rng=rng)
