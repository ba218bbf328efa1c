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
from ._second_step import CopulaLikelihood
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
    sample = read_sample(frame, settings)
    knots = place_knots(settings.segments)
    fits = fit_margins(sample, knots, settings.components, settings.error_sds, rng)
    likelihood = CopulaLikelihood(FAMILIES[settings.copula], sample, [f.margin for f in fits])
    parameter, loglik = likelihood.maximise()
    found = tuple(concerns(sample, fits, settings, parameter))
    return Estimates(settings, sample, fits, parameter, loglik, found)
