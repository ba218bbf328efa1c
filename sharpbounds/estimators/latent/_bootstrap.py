"""Bootstrap standard errors and intervals for a latent fit."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import Floats, Seed, warn
from .._inference import IndexEstimate, tail_probability
from .._interval import Interval, shaped_like
from .._matrix import conditional, labelled_matrix
from .._output import Exhibit, MatrixResult
from ._resample import Refit, doubtful_draws, model_of, refits
from ._results import LatentFit, index_of, profile_values


@dataclass(frozen=True, eq=False, repr=False)
class LatentBootstrap(MatrixResult):
    """The sampling variation of a latent fit.

    Attributes:
        fit: The fit to the full sample.
        joint_draws: Each draw's joint distribution, with axes (draw, origin, destination).
        parent_profiles_se: Standard errors of `fit.parent_profiles`.
        child_profiles_se: Standard errors of `fit.child_profiles`.
        not_converged: The number of draws that stopped at the iteration limit.
        degenerate: The number of draws with a collapsed, tiny or duplicate class.
    """

    fit: LatentFit
    joint_draws: Floats
    parent_profiles_se: pd.DataFrame
    child_profiles_se: pd.DataFrame
    not_converged: int
    degenerate: int

    @property
    def matrix(self) -> pd.DataFrame:
        """The full sample's transition matrix."""
        return self.fit.matrix

    @property
    def se(self) -> pd.DataFrame:
        """Standard errors of `matrix`."""
        return labelled_matrix(conditional(self.joint_draws).std(axis=0, ddof=1))

    @property
    def origin_shares_se(self) -> pd.Series[float]:
        """Standard errors of the parent classes' sizes."""
        errors = self.joint_draws.sum(axis=2).std(axis=0, ddof=1)
        return pd.Series(errors, self.fit.joint.index, name="share")

    @property
    def destination_shares_se(self) -> pd.Series[float]:
        """Standard errors of the child classes' sizes."""
        errors = self.joint_draws.sum(axis=1).std(axis=0, ddof=1)
        return pd.Series(errors, self.fit.joint.columns, name="share")

    @property
    def dropped(self) -> int:
        """The number of rows that the fit left out."""
        return self.fit.dropped

    @property
    def notes(self) -> tuple[str, ...]:
        """The fit's notes, and any on the draws."""
        return self.fit.notes + self._doubts()

    def conf_int(self, *, level: float = 0.95) -> Interval:
        """A percentile interval for each cell of `matrix`."""
        tail, draws = tail_probability(level), conditional(self.joint_draws)
        lower, upper = map(labelled_matrix, np.quantile(draws, [tail, 1 - tail], axis=0))
        return Interval(self.matrix, self.se, lower, upper, level, draws, notes=self._doubts())

    def index(self, name: str, *, distances: ArrayLike | None = None) -> IndexEstimate:
        """A mobility index with its standard error. Arguments are those of `LatentFit.index`."""
        value = self.fit.index(name, distances=distances)
        draws = [index_of(name, joint, distances) for joint in self.joint_draws]
        return IndexEstimate(name, value, float(np.std(draws, ddof=1)))

    def _doubts(self) -> tuple[str, ...]:
        return doubtful_draws(len(self.joint_draws), self.not_converged, self.degenerate)

    def _exhibit(self) -> Exhibit:
        plain = self.fit._exhibit()
        return replace(plain, interval=self.conf_int(), notes=plain.notes + self._doubts())

    def __repr__(self) -> str:
        return (
            f"LatentBootstrap(draws={len(self.joint_draws)}, not_converged={self.not_converged}, "
            f"degenerate={self.degenerate}), standard errors:\n{self.se.round(3)}"
        )


def bootstrap(
    fit: LatentFit,
    *,
    draws: int = 200,
    cluster: Hashable | None = None,
    starts: int = 1,
    n_jobs: int = 1,
    rng: Seed = None,
) -> LatentBootstrap:
    """Refit to resampled data, ordering the classes afresh in every draw.

    Args:
        fit: The result of `fit`.
        draws: The number of bootstrap samples.
        cluster: A column of the fitted frame whose groups are resampled whole, such as a
            family identifier when siblings share a parent.
        starts: Starts in each draw. The first is the full sample's estimate; add random ones
            when the likelihood has rival peaks.
        n_jobs: The number of processes, or -1 for all cores. It does not change the draws.
        rng: A seed or a NumPy Generator.

    Warns:
        DataWarning: If some draws did not converge or were degenerate. None is discarded.
    """
    sample = model_of(fit).sample

    def summarise(refit: Refit) -> tuple[Any, ...]:
        joint, parent, child = refit.parameters
        profiles = profile_values(sample.parent, parent), profile_values(sample.child, child)
        return joint, *profiles, not refit.converged, refit.degenerate

    found = refits(fit, summarise, draws, cluster, starts, n_jobs, rng)
    joints, parents, children, stalled, degenerate = zip(*found, strict=True)
    parent_se = shaped_like(fit.parent_profiles, np.std(parents, axis=0, ddof=1))
    child_se = shaped_like(fit.child_profiles, np.std(children, axis=0, ddof=1))
    result = LatentBootstrap(
        fit, np.array(joints), parent_se, child_se, sum(stalled), sum(degenerate)
    )
    warn(*result._doubts())
    return result
