"""What every kind of data offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from ..._base import Floats
from ..._survey import Resampler, Scheme


class Data(ABC):
    """Observed data of one model family."""

    # A `Family`, set by the family's package, which imports this class and not the reverse.
    family: ClassVar[Any]

    dropped: int
    notes: tuple[str, ...]

    @abstractmethod
    def resampler(self, scheme: Scheme) -> Resampler[Self]:
        """Draws that repeat everything that was estimated."""

    @abstractmethod
    def region_statistics(self, draw: Any) -> Floats:
        """What a confidence region for these data limits, as measured on `draw`."""

    def spread_at_the_edge(self) -> Floats | float:
        """A standard error for each statistic whose draws cannot move, such as an empty cell."""
        return 0.0
