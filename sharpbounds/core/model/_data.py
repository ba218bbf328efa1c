"""What every kind of data offers."""

from __future__ import annotations

import copy
import dataclasses
import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from scipy import linalg

from ..._base import Floats, InputError, typed
from ..._survey import Design, Resampler, Scheme
from ._naming import Variables

if TYPE_CHECKING:
    from ._family import Family


class Data:
    """Observed data. Subclass it and set `family`.

    Write `statistics` to be bounded. For intervals, also write `with_statistics` and `covariance`;
    for data that come from rows, write `design` and `reweighted` in place of `covariance`.

    Attributes:
        family: The `Family` that says how to solve these data.
        dropped: Rows left out for missing values.
        notes: What a reader of any result from these data should know.
        variables: What tables and figures call its columns and its subgroup.
    """

    family: ClassVar[Family]

    dropped: int = 0
    notes: tuple[str, ...] = ()
    variables: Variables = Variables()

    def named(
        self, x: str | None = None, y: str | None = None, *, subgroup: str | None = None
    ) -> Self:
        """The same data, with other names in tables and figures.

        Args:
            x: The origin of a transition, or what a mean is conditioned on.
            y: The destination, or the outcome.
            subgroup: Who the data describe.
        """
        given = {"x": x, "y": y, "subgroup": subgroup}
        names = {role: str(name) for role, name in given.items() if name is not None}
        renamed = copy.copy(self)
        vars(renamed)["variables"] = dataclasses.replace(self.variables, **names)
        vars(renamed)["_original"] = vars(self).get("_original", self)
        return renamed

    @property
    def _identity(self) -> int:
        """The same for data that differ only in their names."""
        return id(vars(self).get("_original", self))

    @property
    def statistics(self) -> Floats:
        """Every number that was estimated, as an array."""
        raise self._lacks("statistics")

    def with_statistics(self, values: Floats) -> Self:
        """Data of the same form, with other numbers in the shape of `statistics`."""
        raise self._lacks("with_statistics")

    def covariance(self) -> Floats:
        """The sampling covariance of the statistics, read by rows.

        By default it is that of the `sample_sizes`, or else of the `resampler`'s draws.
        """
        sizes = self.sample_sizes
        if sizes is not None and self.design is None:
            samples = zip(self.statistics.reshape(len(sizes), -1), sizes, strict=True)
            blocks = [(np.diag(shares) - np.outer(shares, shares)) / n for shares, n in samples]
            return np.asarray(linalg.block_diag(*blocks))
        if self.design is None and type(self).resampler is Data.resampler:
            raise self._lacks("covariance")
        return np.atleast_2d(np.cov(self._deviations((0,), 2000), rowvar=False))

    @property
    def sample_sizes(self) -> Floats | None:
        """If the statistics are shares, the size of each sample. Each has an equal run of them.

        Intervals can then allow for a share that is small or was never seen.
        """
        return None

    @property
    def design(self) -> Design | None:
        """That of the rows which draws reweight, if any. Data from one sample share their draws."""
        return None

    def reweighted(self, weights: Floats) -> Self:
        """The data estimated again from the rows of `design`, with a new weight for each."""
        raise self._lacks("reweighted")

    def statistics_of(self, draw: Any) -> Floats:
        """A draw's statistics in the shape of these, even if it lost a bin. NaN where unknown."""
        result: Floats = draw.statistics
        return result

    def resampler(self, scheme: Scheme) -> Resampler[Self]:
        """Draws that repeat everything that was estimated. With no `design` they are normal."""
        design = self.design
        if design is not None and (design.replicates is None or scheme != Scheme()):
            return design.resampler(scheme).then(self.reweighted)
        if design is not None:
            return self._replicate_draws()
        centre, covariance = self.statistics, self.covariance()
        # By way of correlations, which keeps the digits of statistics in small units.
        errors = np.sqrt(np.diag(covariance))[:, None]
        variances, directions = np.linalg.eigh(covariance / np.maximum(errors * errors.T, 1e-300))
        root = errors * directions * np.sqrt(np.maximum(variances, 0))

        def draw(rng: np.random.Generator) -> Any:
            noise = root @ rng.standard_normal(centre.size)
            return self.with_statistics(centre + noise.reshape(centre.shape))

        return Resampler(draw, notes=("Draws are normal, with the estimates' covariance.",))

    def region_statistics(self, draw: Any) -> Floats:
        """What a confidence region for these data limits, as measured on `draw`."""
        result: Floats = draw.statistics.ravel()
        return result

    def spread_at_the_edge(self) -> Floats | float:
        """A standard error for each of those that draws cannot move, such as an empty cell."""
        return 0.0

    def summary(self) -> str:
        """The data on one line, in numbers that a reader can type back in."""
        return f"statistics {typed(self.statistics)}"

    def _deviations(self, seed: tuple[int, ...], draws: int) -> Floats:
        """How far the statistics move in each draw, on the scale of the full sample."""
        if self.design is not None and self.design.replicates is not None:
            # With their mirror images, these have exactly the replicates' covariance.
            both = np.vstack([self._replicated, -self._replicated])
            return np.asarray(both * math.sqrt((len(both) - 1) / 2))
        resampler, rng = self.resampler(Scheme()), np.random.default_rng(seed)
        drawn = np.array([self.statistics_of(resampler.draw(rng)).ravel() for _ in range(draws)])
        return np.asarray(resampler.scale * np.nan_to_num(drawn - self.statistics.ravel()))

    @cached_property
    def _replicated(self) -> Floats:
        """D, with a row for each replicate, such that DᵀD is the covariance."""
        design = self.design
        assert design is not None and design.replicates is not None
        found = [self.statistics_of(self.reweighted(row)).ravel() for row in design.replicates]
        return math.sqrt(design.factor) * np.nan_to_num(found - self.statistics.ravel())

    def _replicate_draws(self) -> Resampler[Self]:
        """Replicates are not draws from the sampling distribution, but they give its covariance."""
        centre, root, sizes = self.statistics, self._replicated, self.sample_sizes
        flat, errors = centre.ravel(), np.linalg.norm(root, axis=0)
        # Shares are lognormal, with the same mean and variance, so that none falls below zero.
        spread = np.sqrt(np.log1p((errors / np.where(flat > 0, flat, np.inf)) ** 2))

        def draw(rng: np.random.Generator) -> Any:
            noise = rng.standard_normal(len(root)) @ root
            if sizes is None:
                return self.with_statistics((flat + noise).reshape(centre.shape))
            logs = spread * (noise / np.where(errors > 0, errors, 1) - spread / 2)
            shares = (flat * np.exp(logs)).reshape(len(sizes), -1)
            return self.with_statistics(
                (shares / shares.sum(axis=1)[:, None]).reshape(centre.shape)
            )

        note = f"Sampling error is from the covariance of {len(root)} replicate weights."
        return Resampler(draw, freedom=len(root) - 1, notes=(note,))

    def _lacks(self, member: str) -> InputError:
        name = type(self).__name__
        return InputError(f"This needs {name}.{member}, which {name} lacks.", "Write it.")
