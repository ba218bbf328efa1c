"""What every kind of data offers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ..._base import Floats, InputError, typed
from ..._survey import Resampler, Scheme

if TYPE_CHECKING:
    from ._family import Family


class Data:
    """Observed data. Subclass it and set `family`.

    Write `statistics` to be bounded. For intervals, also write `with_statistics` and `covariance`;
    override `resampler` if a draw can repeat the estimation itself.

    Attributes:
        family: The `Family` that says how to solve these data.
        dropped: Rows left out for missing values.
        notes: What a reader of any result from these data should know.
    """

    family: ClassVar[Family]

    dropped: int = 0
    notes: tuple[str, ...] = ()

    @property
    def statistics(self) -> Floats:
        """Every number that was estimated, as an array."""
        raise self._lacks("statistics")

    def with_statistics(self, values: Floats) -> Self:
        """Data of the same form, with other numbers in the shape of `statistics`."""
        raise self._lacks("with_statistics")

    def covariance(self) -> Floats:
        """The sampling covariance of the statistics, read by rows."""
        raise self._lacks("covariance")

    def resampler(self, scheme: Scheme) -> Resampler[Self]:
        """Draws that repeat everything that was estimated. By default they are normal."""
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

    def _lacks(self, member: str) -> InputError:
        name = type(self).__name__
        return InputError(f"This needs {name}.{member}, which {name} lacks.", "Write it.")
