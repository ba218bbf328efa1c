"""What `verify` and `prove` return."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..core import Bounds, Restriction, Target, listed, name_of

STATUSES = "sharp", "wider", "invalid"
_MEANINGS = {
    "sharp": "no counterexample was found, which is evidence and not a proof",
    "wider": "it never excluded a possible value, but it can be wider than the sharp bounds",
    "invalid": "it does not always contain every value that the data and restrictions allow",
}
_EXACT = _MEANINGS | {
    "sharp": "proved in exact arithmetic",
    "wider": "proved valid in exact arithmetic, but it can be wider than the sharp bounds",
}


@dataclass(frozen=True, eq=False, repr=False)
class Counterexample:
    """A case on which a formula fails. It unpacks as `data, target, restrictions`.

    Attributes:
        bounds: The solver's answer.
        entry: The label of the entry that fails, or None if the target is one number.
        side: The end that fails, `"lower"` or `"upper"`.
        formula: The formula's two ends for that entry. NaN is no answer.
        solver: The solver's: attained ends against an invalid formula, valid ones against a wider.
        gap: The distance between the two at that end. It is infinite for no answer.
        witness: What attains the solver's end, as in `Bounds.witness`; None if nothing does.
        corner: Whether the case came from a corner trial.
        values: From `prove`, the value of each symbol. These, the ends and the gap are Fractions.
    """

    bounds: Bounds
    entry: Any
    side: str
    formula: tuple[float, float]
    solver: tuple[float, float]
    gap: float
    witness: Any
    corner: bool
    values: dict[str, Fraction] | None = None

    @property
    def data(self) -> Any:
        return self.bounds.data

    @property
    def target(self) -> Target:
        return self.bounds.target

    @property
    def restrictions(self) -> tuple[Restriction, ...]:
        return self.bounds.restrictions

    def __iter__(self) -> Iterator[Any]:
        return iter((self.data, self.target, list(self.restrictions)))

    def __repr__(self) -> str:
        if self.values is not None:
            values = ", ".join(f"{name} = {value}" for name, value in self.values.items())
            return "{}: formula [{}, {}], sharp [{}, {}]".format(
                values, *self.formula, *self.solver
            )
        entry = "" if self.entry is None else f", entry {self.entry}"
        formula, solver = _interval(*self.formula), _interval(*self.solver)
        return (
            f"{self.data.summary()}; {name_of(self.target)}{entry}; "
            f"{listed(self.restrictions) or 'no restriction'}: formula {formula}, solver {solver}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """How a formula compared with the solver.

    Unless it is `proved`, `"sharp"` means only that no counterexample was found.

    Attributes:
        status: `"sharp"`, `"wider"` or `"invalid"`.
        counterexample: The worst case, simplified; None if the status is `"sharp"`.
        gap: The formula's error on the worst case before it was simplified, or 0.
        trials: Cases drawn. `prove` draws none.
        compared: Cases that gave evidence. `skipped` holds the rest.
        corners: Corner cases among those compared.
        failures: Cases on which the formula was invalid or wider.
        skipped: The number of cases that gave no evidence, by reason.
        notes: What a reader of the verdict should know.
        proved: Whether it was proved sharp for all data of one form, in exact arithmetic.
    """

    status: str
    counterexample: Counterexample | None
    gap: float
    trials: int
    compared: int
    corners: int
    failures: int
    skipped: dict[str, int]
    notes: tuple[str, ...]
    proved: bool = False

    def __repr__(self) -> str:
        lines = [f"{self.status}: {(_MEANINGS if self.trials else _EXACT)[self.status]}."]
        if self.trials:
            lines += [
                f"Compared {self.compared} of {self.trials} cases, with {self.corners} corner "
                f"cases; {self.failures} failed."
            ]
        lines += self.notes
        if self.counterexample is not None:
            lines += [f"Counterexample: {self.counterexample!r}"]
        return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)


def _interval(low: float, high: float) -> str:
    """Two ends, without the rounding error that a solver leaves around zero."""
    noise = 1e-12 * max((abs(end) for end in (low, high) if math.isfinite(end)), default=0)
    return "[{:.6g}, {:.6g}]".format(*(0 if abs(end) <= noise else end for end in (low, high)))
