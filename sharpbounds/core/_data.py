"""What every kind of data offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Self

from ._design import Resampler, Scheme


class Data(ABC):
    """Observed data of one model family."""

    dropped: int
    notes: tuple[str, ...]

    @abstractmethod
    def _resampler(self, scheme: Scheme) -> Resampler[Self]:
        """Draws that repeat everything that was estimated."""
