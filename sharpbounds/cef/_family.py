"""What the families of bins and of joint bins share."""

from __future__ import annotations

import numpy as np

from .._base import Floats
from ..extend import Family
from ._targets import Envelope


class Curves(Family):
    name = "cef"

    def default_target(self) -> Envelope:
        return Envelope(11)


def largest(items: list[str], moves: Floats) -> str:
    """The items with the largest moves, in their own order, and a count of the rest that moved."""
    shown = np.argsort(-moves, kind="stable")[: min(12, (moves > 0.01 * moves.max()).sum())]
    rest = (moves > 1e-5 * moves.max()).sum() - len(shown)
    return ", ".join(items[k] for k in sorted(shown)) + (
        f" and {rest} more by less" if rest else ""
    )
