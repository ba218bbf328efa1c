"""A problem as one linear program, for exact arithmetic to read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sharpbounds_solvers import Objectives, Program

from ..._base import InputError
from ..model import Problem
from ._engine import Engine
from ._router import translated


@dataclass(frozen=True, eq=False)
class Linear:
    """The data met exactly, and the target's entries. `either_side` doubles those."""

    program: Program
    objectives: Objectives
    either_side: bool
    reads_data: bool
    notes: tuple[str, ...]


class LinearPrograms:
    """Turns related problems into programs, and compiles again only when it must."""

    def __init__(self) -> None:
        self._engine: Engine | None = None

    def of(self, problem: Problem) -> Linear:
        """Raises `InputError`, with the reason alone, for a problem that is not linear."""
        with translated():
            if self._engine is None or not self._engine.accepts(problem):
                self._engine = Engine(problem.data.family.model(problem))
            engine = self._engine
            formulation, program, outputs = engine._assemble(problem)
        fit = formulation.fit
        if program.products is not None:
            raise NotLinear("it multiplies unknowns, as true probabilities with free margins do")
        if program.cones is not None or (fit is not None and fit.slack):
            raise NotLinear("it has a constraint that is curved")
        if fit is not None:
            program = program.with_rows(fit.rows, fit.observed, fit.observed)
        below = outputs[1] if len(outputs) > 1 else None
        objectives = Objectives(outputs[0], below, -np.inf, np.inf).widened(program.columns)
        either_side, reads_data = engine._outputs.either_side, engine.model._reads_data
        return Linear(program, objectives, either_side, reads_data, formulation.notes)


class NotLinear(InputError):
    """Exact arithmetic cannot take this problem. The message is a clause that says why."""
