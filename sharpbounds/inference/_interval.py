"""A confidence interval around bounds."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .._base import Floats, Note
from ..core import Arithmetic, Bounds, Caption, Printable, Shaped, Step
from ._methods import ChiSquare, Method


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceInterval(Printable, Arithmetic):
    """What `conf_int` returns. It is immutable and picklable.

    Attributes:
        bounds: The bounds that it surrounds.
        level: Its nominal coverage.
        method: How sampling error was measured.
        cover: `"parameter"` or `"set"`.
        simultaneous: Whether it covers every entry at once.
        relaxed: Draws that broke the restrictions, and were solved at the least relaxation.
        notes: What the draws took as known, and what else a reader should know.
        pvalue: That of the specification test. NaN where the data fit and none was run.
        rejected: Whether the data reject the restrictions at this level.
    """

    bounds: Bounds
    level: float
    method: Method
    cover: str
    simultaneous: bool
    relaxed: int
    notes: tuple[str, ...]
    _ends: Floats
    _corrected: Floats
    _errors: Floats
    _draws: Floats
    pvalue: float = math.nan
    rejected: bool = False

    @property
    def lower(self) -> Shaped:
        """The interval's lower end, shaped like the bounds."""
        return self._pair(self._ends)[0]

    @property
    def upper(self) -> Shaped:
        """The interval's upper end, shaped like the bounds."""
        return self._pair(self._ends)[1]

    @property
    def bias_corrected(self) -> tuple[Shaped, Shaped]:
        """The bounds less the bias that the draws show. Unchanged if none is solved."""
        return self._pair(self._corrected)

    @property
    def se(self) -> tuple[Shaped, Shaped]:
        """The standard error of each end. NaN unless draws are solved, and bounded."""
        return self._pair(self._errors)

    @property
    def draws(self) -> Floats:
        """The ends in each draw, with axes (draw, end, *entries). Empty if none is solved."""
        return self._draws.reshape(len(self._draws), 2, *self.bounds._entries.shape).copy()

    def to_frame(self) -> pd.DataFrame:
        """The bounds' own frame, with `ci_lower` and `ci_upper`."""
        return self._with_ends(self.bounds.to_frame())

    def plot(
        self,
        ax: Any = None,
        *,
        points: Any = None,
        witnesses: Any = False,
        title: str | None = None,
        label: str | None = None,
        notes: str = "short",
        corrected: bool = False,
    ) -> Any:
        """Draw the bounds with the interval around them.

        `corrected` draws the bias-corrected ends. The other arguments are `Bounds.plot`'s.
        """
        options = {"title": title, "notes": notes, "corrected": corrected}
        return self.bounds._draw(self, ax, points, witnesses, label, **options)

    def _after(self, step: Step) -> ConfidenceInterval:
        moved = {name: step(getattr(self, name)) for name in ("_ends", "_corrected", "_draws")}
        errors = step.of_errors(self._errors, self.bounds._solution.valid)
        return replace(self, bounds=self.bounds._after(step), _errors=errors, **moved)  # type: ignore[arg-type]

    def _pair(self, values: Floats) -> tuple[Shaped, Shaped]:
        return self.bounds._entries.shaped(values[0]), self.bounds._entries.shaped(values[1])

    def _with_ends(self, frame: pd.DataFrame) -> pd.DataFrame:
        after = list(frame.columns).index("upper") + 1
        frame.insert(after, "ci_upper", self._ends[1])
        frame.insert(after, "ci_lower", self._ends[0])
        if self.rejected and "status" in frame:
            frame["status"] = frame["status"].where(frame["status"] == "undefined", "rejected")
        return frame

    def _tidy(self) -> pd.DataFrame:
        corrected = {"corrected_lower": self._corrected[0], "corrected_upper": self._corrected[1]}
        return self._with_ends(self.bounds._tidy()).assign(**corrected)

    def _caption(self) -> Caption:
        own = self.bounds._caption()
        how = Note(self._description(), essential=True)
        return replace(own, notes=(*own.notes, how, *self.notes))

    def _description(self) -> str:
        is_many = bool(self.bounds._entries.keys)
        covered, how = "the parameter", "inverting the chi-squared test of Cox and Shi (2023)"
        if not isinstance(self.method, ChiSquare):
            covered += " (Imbens-Manski)"
            how = f"{type(self.method).__name__.lower()} with {self.method.draws:,} draws"
        return (
            f"{100 * self.level:g}% confidence interval{'s' * is_many} for "
            f"{'the whole set' if self.cover == 'set' else covered}"
            f"{', simultaneous across entries' * (self.simultaneous and is_many)}, "
            f"by {how}."
        )
