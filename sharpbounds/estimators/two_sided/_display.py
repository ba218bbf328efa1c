"""A fit as text, as a matrix, and as the paper's figures."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import DataWarning, Floats
from ...report import MARKERS, captioned, new_axes
from .._interval import Interval
from .._output import Exhibit
from ._estimate import estimate
from ._first_step import MarginFit
from ._joint import Joint
from ._points import points

if TYPE_CHECKING:
    from ._result import Fit

_DECILES = np.arange(1, 10)[:, None] / 10


def summary(fit: Fit) -> str:
    lines, dropped = [], f" ({fit.dropped:,} rows dropped)" if fit.dropped else ""
    if fit.weakly_identified:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            found = fit.profile_interval("spearman")
        lines.append(
            f"Rank correlation {found.lower:.3f} to {found.upper:.3f} (95% profile interval): "
            "the errors are weakly identified."
        )
    lines += [
        f"Two-sided measurement error fit, n = {fit.n:,}{dropped}",
        f"  rank correlation {fit.spearman():.3f}",
        f"  {fit.copula} copula, parameter {fit.copula_parameter:.3f}",
    ]
    for each in fit._estimates.margins:
        label = each.fitter.variable.label
        lines.append(f"  {label}: error s.d. {each.error_sd:.3g} ({_source(each)})")
    return "\n".join(lines + [f"  Warning: {message}" for message in fit.warnings])


def exhibit(fit: Fit, k: int | Sequence[float], level: float | None) -> Exhibit:
    interval, settings = None, fit._estimates.sample.settings
    if level is not None:
        interval = fit.profile_interval(lambda each: each.transition_matrix(k), level)
    names = str(settings.treatment), str(settings.outcome)
    title = "Transition matrix of true incomes"
    return Exhibit(title, fit.transition_matrix(k), interval, _notes(fit, interval), names)


def plot_curves(
    fit: Fit,
    evaluate: Callable[[Joint, Floats], pd.DataFrame],
    y_label: object,
    title: str,
    treatment: ArrayLike | None,
    covariates: Mapping[Hashable, Any] | None,
    level: float | None,
    ax: Any,
) -> Any:
    """Draw features of the outcome, one a column of `evaluate`, as functions of the treatment."""
    sample, settings = fit._estimates.sample, fit._estimates.sample.settings
    if covariates is None:
        design = np.average(sample.design, axis=1, weights=sample.weights)[:, None]
        held = "Covariates at their means."
    else:
        design = fit._estimates.family(covariates)
        held = "At " + ", ".join(f"{name} = {at}" for name, at in covariates.items()) + "."
    if treatment is None:
        treatment = fit._estimates.joint(design).treatment.quantile(_DECILES)[:, 0]
    values = np.sort(np.atleast_1d(points("treatment", treatment)))

    def of(each: Fit) -> pd.DataFrame:
        return evaluate(*each._estimates.at(values, design))

    curves, band = of(fit), None if level is None else fit.profile_interval(of, level)
    ax = new_axes(7, 4.8) if ax is None else ax
    for number, name in enumerate(curves):
        marker = MARKERS[number % len(MARKERS)]
        ax.plot(values, curves[name], color="black", marker=marker, markersize=4, label=name)
    if any(fit.error_sd):
        raw = estimate(sample.rows, replace(settings, error_sds=(0, 0)), np.random.default_rng(0))
        lines = ax.plot(values, evaluate(raw.joint(design), values), "--", color="0.4")
        lines[0].set_label("Ignoring the error")
    if band is not None:
        shade = {"color": "0.5", "alpha": 0.25, "linewidth": 0}
        areas = [ax.fill_between(values, band.lower[n], band.upper[n], **shade) for n in curves]
        areas[0].set_label(f"{100 * band.level:g}% profile interval")
    ax.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    ax.spines[["top", "right"]].set_visible(False)
    notes = held, *_notes(fit, band)
    return captioned(ax, settings.treatment, y_label, title, notes)


def _notes(fit: Fit, interval: Interval | None) -> tuple[str, ...]:
    first, second = (
        f"{each.error_sd:.3g} in {each.fitter.variable.name} ({_source(each)})"
        for each in fit._estimates.margins
    )
    model = f"n = {fit.n:,}; {fit.copula.capitalize()} copula. Error s.d. {first} and {second}."
    weak = " The errors are weakly identified." * fit.weakly_identified
    return model + weak, *fit.notes, *(() if interval is None else interval.notes)


def _source(fit: MarginFit) -> str:
    ends = fit.plausible_sds
    return "given" if ends is None else f"{ends[0]:.3g} to {ends[1]:.3g} fit"
