"""The result of bounding a target."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._base import InputError, Note, check, keyword
from ..model import Problem, Restriction, Solution, Target, listed, name_of, words_of
from ..solve import Router
from ._arithmetic import Arithmetic, Step, leaves
from ._caption import Caption, Words
from ._certificate import certified
from ._drawing import drawn
from ._entries import Entries, Shaped
from ._listing import BoundsFrame
from ._output import Printable
from ._result import Result, gaps, restriction_note
from ._what_if import binding, narrowing

_SIDES = ("lower", "upper")


@dataclass(frozen=True, eq=False, repr=False)
class Bounds(Printable, Arithmetic):
    """The interval that the data and the restrictions allow. It is immutable and picklable.

    With many entries, each is bounded on its own: every end can be reached, but not every
    combination of ends at once. Bounds take arithmetic with numbers, as in `100 * (bounds - 1)`.
    """

    _problem: Problem
    _result: Result

    @property
    def lower(self) -> Shaped:
        """A valid lower end: a float, or a labelled Series or DataFrame. Unbounded is `-inf`."""
        return self._entries.shaped(self._solution.valid[0])

    @property
    def upper(self) -> Shaped:
        """A valid upper end, shaped like `lower`."""
        return self._entries.shaped(self._solution.valid[1])

    @property
    def attained(self) -> tuple[Shaped, Shaped]:
        """Ends that feasible points reach. The sharp ends lie between these and the valid ones."""
        lower, upper = self._solution.attained
        return self._entries.shaped(lower), self._entries.shaped(upper)

    @property
    def sharp(self) -> bool:
        """Whether the valid and attained ends agree, for every defined entry.

        The tolerance is 1e-4, or for bin means 5e-4 of their spread. A change or other arithmetic
        carries its parts' tolerances into its own units.
        """
        return not gaps(self._solution).any()

    @property
    def method(self) -> str:
        """`"closed_form"`, `"solver"` or `"published"`."""
        return self._solution.method

    @property
    def misfit(self) -> float:
        """The weighted mean squared error of the best fit to the data; 0 if they can be met."""
        return self._solution.misfit

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know: rows dropped, ties, bins that moved, limits reached."""
        return self._result.notes

    @property
    def dropped(self) -> int:
        """Rows left out for missing values."""
        return int(self._problem.data.dropped)

    @property
    def data(self) -> Any:
        return self._problem.data

    @property
    def target(self) -> Target:
        return self._problem.target

    @property
    def restrictions(self) -> tuple[Restriction, ...]:
        return self._problem.restrictions

    def witness(self, side: str, entry: Any = None) -> Any:
        """What attains the `"lower"` or `"upper"` end of one entry.

        For a table, θ: a frame of true cells by observed cells. For bins, the function: a Series
        that is linear between its points, with a repeated x at a jump. For joint bins, F(t | x).
        With `model.unknown`, a mapping from names to values, which holds that too.

        Args:
            side: `"lower"` or `"upper"`.
            entry: The entry's label, such as `(1, 2)` in a matrix, if the target has several.
        """
        check.one_of("side", side, _SIDES)
        return self._witness(_SIDES.index(side), self._entries.position(entry))

    def contains(self, values: Any, *, tolerance: float = 1e-9) -> Shaped:
        """Whether each value lies inside its bounds. An estimator's result gives its matrix."""
        given = self._flat("values", values)
        lower, upper = self._solution.valid
        room = check.number("tolerance", tolerance, minimum=0)
        inside: Any = (given >= lower - room) & (given <= upper + room)
        return self._entries.shaped(inside) if self._entries.axes else bool(inside[0])

    def certify(self) -> tuple[Shaped, Shaped]:
        """The two ends as Fractions, proved valid in exact arithmetic for the linear program.

        They are shaped like `lower`. An end that is infinite or undefined stays a float.

        Raises:
            InputError: The ends do not come from a linear program.
            SolverError: No end near the reported one could be proved.
        """
        ends, axes = certified(self._problem, self._solution), self._entries.axes
        lower, upper = (self._entries.shaped(end) if axes else end[0] for end in ends)
        return lower, upper

    def binding(self) -> pd.DataFrame:
        """Whether each restriction binds at each end, and how far that end moves without it.

        One row for each restriction and entry: `lower` and `upper` with that restriction dropped,
        `lower_widening`, `upper_widening`, `binds_lower` and `binds_upper`.
        """
        return binding(self._problem, self._result)

    def narrowing(self) -> BoundsFrame:
        """The bounds as the restrictions are added one at a time, as a frame that plots."""
        return narrowing(self._problem, self._result, Bounds)

    def to_frame(self) -> pd.DataFrame:
        """One row an entry, with its ends, its status and the restrictions."""
        return self._tidy().assign(
            sharp=~gaps(self._solution) & ~np.isnan(self._solution.valid[0]),
            method=self.method,
            restrictions=self._restriction_names(),
        )

    def plot(
        self,
        ax: Any = None,
        *,
        points: Any = None,
        witnesses: Any = False,
        title: str | None = None,
        label: str | None = None,
        notes: str = "short",
    ) -> Any:
        """Draw the bounds, and return the matplotlib axes.

        Args:
            ax: Axes to draw on; by default a new figure.
            points: Point estimates shaped like the bounds, or a mapping of label to such.
            witnesses: On an envelope: an x whose two witnesses to draw, True for the middle x,
                or a mapping of label to function.
            title: Replaces the target's name.
            label: An envelope's name in the legend, once it shares `ax` with another.
            notes: As for `to_latex`.
        """
        return self._draw(self, ax, points, witnesses, label, title=title, notes=notes)

    def _after(self, step: Step) -> Bounds:
        from ._changes import Rescaled

        return Rescaled.of(self, step)

    @property
    def _solution(self) -> Solution:
        return self._result.solution

    @property
    def _entries(self) -> Entries:
        return self._result.entries

    def _witness(self, end: int, position: int) -> Any:
        if self.method == "published":
            raise InputError(
                "The published procedure has no witness.",
                f"Bound with {keyword('method', 'auto')}.",
            )
        value, found = self._solution.attained[end, position], None
        if not np.isnan(value):
            found = Router().witness(self._problem, self._solution, end, position)
        if found is None:
            raise InputError(
                f"Nothing attains the {_SIDES[end]} end, which is {value:g}. An unbounded end "
                "needs a further restriction, such as Range; a search may need a higher node_limit."
            )
        return found

    def _restriction_names(self) -> str:
        return listed(self.restrictions) or "none"

    def _title(self) -> str:
        return name_of(self.target)

    def _tidy(self) -> pd.DataFrame:
        return pd.DataFrame(self._result.columns())

    def _caption(self) -> Caption:
        kind = "Published" if self.method == "published" else "Sharp" if self.sharp else "Valid"
        subject, keys = f"bounds on {self._title()}", self._entries.keys
        title = Note(f"{kind} {subject}", printed=f"Closest-fit {subject}" if self.misfit else None)
        notes = (restriction_note(self._restriction_names()), *self.notes)
        problems = [leaf._problem for leaf in leaves(self)]
        who = [problem.data.variables.subgroup or "everyone" for problem in problems]
        compared = Note(f"The samples are, in order: {'; '.join(who)}.", essential=True)
        envelopes = {(): self} if keys == ("x",) else {}
        asides = (compared,) * (len(set(who)) > 1)
        return Caption(title, keys, notes, Words.of(problems), asides, envelopes=envelopes)

    def _flat(self, argument: str, values: Any) -> Any:
        """Values, one an entry. An estimator's result gives its matrix at the data's classes."""
        if hasattr(values, "_matrix_for"):
            values = values._matrix_for(self.data)
        return self._entries.flat(argument, getattr(values, "matrix", values))

    def _draw(
        self, result: Printable, ax: Any, points: Any, witnesses: Any, label: Any, **options: Any
    ) -> Any:
        """Draw `result`, which is these bounds or an interval around them."""
        named = points if isinstance(points, Mapping) else {"Point estimate": points}
        shaped = {
            str(name): self._entries.shaped(self._flat("points", values))
            for name, values in (named.items() if points is not None else ())
        }
        if self._entries.keys == ("x",):
            stated = self.restrictions if self.data is self._problem.data else ()
            own = [words_of(item, self.data) for item in stated]
            label = label or [self._problem.data.variables.subgroup, *own]
            curves = {**self._curves(witnesses), **shaped}
            return drawn(result, ax, witnesses=curves, label=label, **options)
        for name, is_given in (("witnesses", witnesses is not False), ("label", label is not None)):
            if is_given:
                raise InputError(
                    keyword(name) + " belongs to a figure of an envelope.",
                    "Bound Envelope() for it.",
                )
        return drawn(result, ax, points=shaped, **options)

    def _bin_frame(self) -> pd.DataFrame | None:
        result: pd.DataFrame | None = self.data.family.bin_frame(self.data)
        return result

    def _curves(self, witnesses: Any) -> Mapping[str, Any]:
        if witnesses is False or isinstance(witnesses, Mapping):
            return witnesses or {}
        grid = self._entries.axes[0].to_numpy()
        wanted = np.median(grid) if witnesses is True else check.number("witnesses", witnesses)
        position = int(np.abs(grid - wanted).argmin())
        family, curves = self.data.family, {}
        for end, side in enumerate(_SIDES):
            found = self._witness(end, position)
            own = found[family.witness_name] if isinstance(found, Mapping) else found
            curves[f"Attains the {side} end at {grid[position]:g}"] = family.curve(own)
        return curves
