"""Both steps in order, from a frame to the estimates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._copulas import FAMILIES
from ._diagnostics import concerns
from ._first_step import MarginFit, fit_margins
from ._knots import place_knots
from ._sample import Sample, read_sample
from ._second_step import fit_copula
from ._settings import Settings


@dataclass(frozen=True)
class Estimates:
    settings: Settings
    sample: Sample
    margins: tuple[MarginFit, MarginFit]
    copula_parameter: float
    copula_loglik: float
    concerns: tuple[str, ...]


def estimate(frame: Any, settings: Settings, rng: np.random.Generator) -> Estimates:
    sample = read_sample(
        frame, settings.outcome, settings.treatment, settings.covariates, settings.life_cycles
    )
    knots = place_knots(settings.segments)
    fits = fit_margins(sample, knots, settings.components, settings.error_sds, rng)
    parameter, loglik = fit_copula(FAMILIES[settings.copula], sample, *(f.margin for f in fits))
    found = tuple(concerns(sample, fits, settings.copula, parameter))
    return Estimates(settings, sample, fits, parameter, loglik, found)
