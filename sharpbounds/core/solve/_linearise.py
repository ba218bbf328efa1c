"""A problem's program, differenced in the statistics of its data."""

from __future__ import annotations

import dataclasses
from contextlib import suppress

import numpy as np

import sharpbounds_solvers as solvers

from ..._base import Floats, SolverError
from ..model import Problem
from ._engine import Engine
from ._sampling import Sampling


def linearised(
    engine: Engine, problem: Problem, sampling: Sampling, first: int = 0
) -> solvers.Linearised:
    """The outputs are the target's entries, then their denominators. The data start at `first`."""
    centre = problem.data.statistics
    own = slice(first, first + centre.size)
    units, varies = sampling.units[own], np.diag(sampling.covariance)[own] > 0
    can_move = varies | (sampling.samples[own] >= 0)
    steps = np.clip(1e-7 * np.abs(centre.ravel()) / units, 1e-7, 1e-3)

    def version(shift: Floats) -> solvers.Version:
        data = problem.data.with_statistics(centre + (shift * units).reshape(centre.shape))
        return _version(engine, problem.with_data(data))

    nudge = np.zeros(centre.size)
    for attempt in range(3):
        base = version(nudge)
        moved: list[solvers.Version | None] = [None] * centre.size
        for i in np.flatnonzero(can_move):
            with suppress(SolverError):
                other = version(nudge + steps * (np.arange(centre.size) == i))
                if solvers.is_near(base, other, 100 * steps[i] * units[i]):
                    moved[i] = other
        # An empty group stays empty. An edge that falls exactly on a cut is eased off it.
        stuck = varies & np.array([other is None for other in moved])
        if not stuck.any():
            system = solvers.linearised(base, moved, steps)
            return system.after(-nudge) if attempt else system
        nudge = varies * np.random.default_rng(attempt).uniform(0, 0.02, centre.size)
    raise SolverError(
        "The program does not change smoothly with the data, as the chi-squared method needs."
    )


def _version(engine: Engine, problem: Problem) -> solvers.Version:
    if not engine.accepts(problem, is_draw=True):
        engine = Engine(problem.data.family.model(problem))
    formulation, program, outputs = engine._assemble(problem)
    if (fit := formulation.fit) is not None:
        whole = dataclasses.replace(formulation, program=program)
        program = whole.within(fit.observed, fit.observed).program
    ones = solvers.Affine.constant(np.ones(len(outputs[0])), 1)
    return program, solvers.stack_maps([*outputs, ones][:2], program.columns)
