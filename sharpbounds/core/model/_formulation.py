"""A model's unknowns and one data set, as matrices."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from sharpbounds_solvers import Affine, Program

from ..._base import Floats

# Lower and upper limits on `Data.region_statistics`, which then replace the data.
Region: TypeAlias = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Fit:
    """Data that the restrictions may fail to meet, in the program's own units.

    Attributes:
        rows: The model's counterpart of each observed statistic.
        observed: Those statistics.
        weights: The weight of each in the mean squared error.
        centre: The user's value of a statistic of 0.
        scale: The user's size of a unit.
        slack: How far above its minimum the mean squared error may go, in the user's units.
        guess: The best fit under some of the restrictions. If it meets them all, it is the best.
        is_doubted: Whether a misfit is expected. No exact fit is then tried first, since proving
            that there is none can stall simplex.
        reached: For a relaxation, a mean squared error that the true model can reach. Its best
            fit may be that much worse than the relaxation's, so all such fits are admitted.
    """

    rows: Affine
    observed: Floats
    weights: Floats
    centre: float = 0.0
    scale: float = 1.0
    slack: float = 0.0
    guess: Floats | None = None
    is_doubted: bool = False
    reached: float = 0.0


@dataclass(frozen=True, eq=False)
class Formulation:
    """One data set as a program, before any restriction.

    Attributes:
        definitions: Each of the model's variables, flattened by rows, as a function on the program.
        witness: Turns a point of the program into what `Bounds.witness` returns.
        fit: The data, if they are to be met as closely as possible and not exactly.
        unit: The typical size of an unknown that a restriction brings.
        frees_data: Whether the data range over the model's `region`.
        tighten: Restates the program once it holds the restrictions, given the target's outputs.
    """

    program: Program
    definitions: dict[Hashable, Affine]
    witness: Callable[[Floats], Any] | None = None
    fit: Fit | None = None
    unit: float = 1.0
    notes: tuple[str, ...] = ()
    frees_data: bool = False
    tighten: Callable[[Program, Sequence[Affine]], Program] | None = None

    def within(self, low: Floats, high: Floats) -> Formulation:
        """The fitted statistics need only lie between these limits."""
        fit, n = self.fit, self.program.columns
        assert fit is not None
        if not fit.slack:
            return replace(
                self, program=self.program.with_rows(fit.rows, low, high), fit=None, frees_data=True
            )
        program = self.program.with_columns(low, high)
        errors = fit.rows - Affine.of_columns(np.arange(n, program.columns), program.columns)
        ball = program.with_ball(errors.scaled(np.sqrt(fit.weights)), fit.slack**0.5 / fit.scale)
        return replace(self, program=ball, fit=None, frees_data=True)
