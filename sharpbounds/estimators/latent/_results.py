"""What a latent-class fit returns."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import Floats
from ..._survey import dropped_note
from .. import indices
from .._matrix import class_axis, conditional, labelled_matrix
from .._output import Exhibit, MatrixResult
from ._figures import plot_profiles
from ._model import Model, Parameters, Profiles
from ._sample import Generation

# Starts that end within this log-likelihood of each other found the same peak.
_SAME_PEAK = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class LatentMatrix(MatrixResult):
    """Transitions between latent classes, numbered from 1 in rising order.

    Attributes:
        joint: The share of pairs in each parent class (row) and child class (column).
        n: The number of rows used.
    """

    joint: pd.DataFrame
    n: int

    @property
    def matrix(self) -> pd.DataFrame:
        """The probability of each child class, given the parent's."""
        return labelled_matrix(conditional(self.joint.to_numpy()))

    @property
    def origin_shares(self) -> pd.Series[float]:
        """The size of each parent class, π."""
        return self.joint.sum(axis=1).rename("share")

    @property
    def destination_shares(self) -> pd.Series[float]:
        """The size of each child class, δ."""
        return self.joint.sum(axis=0).rename("share")

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know: rows dropped, values top-coded, and the fit's warnings."""
        return ()

    def index(self, name: str, *, distances: ArrayLike | None = None) -> float:
        """A mobility index.

        Args:
            name: `"anderson"` (A) or `"bartholomew"` (B₁); for a square matrix, any of
                `indices.NAMES`.
            distances: The weight of each move, which turns B₁ into B₂.
        """
        return index_of(name, self.joint.to_numpy(), distances)

    def _exhibit(self) -> Exhibit:
        notes = (f"n = {self.n:,}. Classes rise from 1.", *self.notes)
        title = "Transitions between latent classes"
        return Exhibit(title, self.matrix, None, notes, ("parent's class", "child's class"))

    def __repr__(self) -> str:
        return f"LatentMatrix(n={self.n})\n{self.matrix.round(3)}"


@dataclass(frozen=True, eq=False, repr=False)
class LatentFit(LatentMatrix):
    """A fitted latent transition model. It has every member of `LatentMatrix`.

    Attributes:
        parent_profiles: One row a class. Columns are `(indicator, "mean")` and
            `(indicator, "sd")` in the data's units, or `(indicator, category)` probabilities.
        child_profiles: The same for the children.
        parent_posteriors: Each used row's probability of each parent class, given both
            generations' indicators, under the frame's index.
        child_posteriors: The same for the child classes.
        loglik: The log-likelihood, with weights scaled to mean one.
        n_params: The number of free parameters.
        converged: Whether the best start met the tolerance.
        loglik_path: The best start's log-likelihood at each iteration.
        start_logliks: Every start's final log-likelihood, the highest first.
        dropped: Rows left out for having no indicator, or a zero or missing weight.
    """

    parent_profiles: pd.DataFrame
    child_profiles: pd.DataFrame
    parent_posteriors: pd.DataFrame
    child_posteriors: pd.DataFrame
    loglik: float
    n_params: int
    converged: bool
    loglik_path: Floats
    start_logliks: Floats
    cautions: tuple[str, ...]
    dropped: int
    _model: Model
    _parameters: Parameters

    @property
    def notes(self) -> tuple[str, ...]:
        coded = (
            f"{each.name} is top-coded in {len(each.top_coded):,} rows."
            for generation in self._model.generations
            for each in generation.gaussians
            if each.top_coded is not None and len(each.top_coded)
        )
        reason = "having no indicator or no positive weight"
        return *dropped_note(self.dropped, self.n, reason=reason), *coded, *self.cautions

    @property
    def classes(self) -> tuple[int, int]:
        """The numbers of parent and child classes."""
        return self.joint.shape

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, −2 loglik + n_params log n. Lower is better."""
        return -2 * self.loglik + self.n_params * math.log(self.n)

    @property
    def starts_at_best(self) -> int:
        """How many starts reached the best peak. If only one did, try more starts."""
        return int((self.start_logliks > self.loglik - _SAME_PEAK).sum())

    def plot_profiles(self, indicator: Hashable | None = None, *, ax: Any = None) -> Any:
        """Draw what each class looks like, as in the paper's Figures 1 and 2.

        A Gaussian indicator shows each class's density, scaled by its share, over the data. A
        categorical one shows each class's probabilities.

        Args:
            indicator: The column to draw. By default all are drawn, parents on the left.
            ax: Axes for that one column; by default a new figure.

        Returns:
            The matplotlib axes, or with no `indicator` an array of them.
        """
        return plot_profiles(self._model, self._parameters, indicator, ax)

    def __repr__(self) -> str:
        return "\n".join(
            [
                f"LatentFit(classes={self.classes}, n={self.n}, dropped={self.dropped}, "
                f"loglik={self.loglik:.2f}, bic={self.bic:.2f}, converged={self.converged})",
                f"{self.starts_at_best} of {len(self.start_logliks)} starts reached this peak.",
                str(self.matrix.round(3)),
                *self.notes,
            ]
        )


def index_of(name: str, joint: Floats, distances: ArrayLike | None) -> float:
    """A mobility index of a joint distribution."""
    return indices.index(name, conditional(joint), joint.sum(axis=1), distances=distances)


def profile_frame(generation: Generation, profiles: Profiles, side: str) -> pd.DataFrame:
    """Profiles in the data's units, labelled."""
    labels: list[tuple[object, object]] = []
    for gaussian in generation.gaussians:
        labels += [(gaussian.name, "mean"), (gaussian.name, "sd")]
    for categorical in generation.categoricals:
        labels += [(categorical.name, category) for category in categorical.categories]
    # Levels in order of appearance keep the columns sorted, so that lookups do not warn.
    names, statistics = (pd.factorize(pd.Series(part)) for part in zip(*labels, strict=True))
    columns = pd.MultiIndex(
        [names[1].tolist(), statistics[1].tolist()],
        [names[0].tolist(), statistics[0].tolist()],
        names=["indicator", "statistic"],
    )
    values = profile_values(generation, profiles)
    return pd.DataFrame(values, index=class_axis(side, len(values)), columns=columns)


def profile_values(generation: Generation, profiles: Profiles) -> Floats:
    """Profiles in the data's units: each Gaussian's mean and s.d., then the probabilities."""
    moments = [
        moment
        for gaussian, means, sds in zip(
            generation.gaussians, profiles.means.T, profiles.sds.T, strict=True
        )
        for moment in (gaussian.centre + gaussian.scale * means, gaussian.scale * sds)
    ]
    return np.column_stack([*moments, profiles.probabilities])
