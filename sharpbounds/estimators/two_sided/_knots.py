"""Where the quantile process may bend."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from ..._base import Floats

_REACH = 3.0


def score_step(segments: int) -> float:
    """The distance between neighbouring knots, in normal scores."""
    return 2 * _REACH / segments


def place_knots(segments: int) -> Floats:
    """Ranks from 0 to 1, evenly spaced in normal scores.

    Evenly spaced ranks would leave the tails flat, and the error would have to explain them.
    """
    knots: Floats = ndtr(np.linspace(-_REACH, _REACH, segments + 1))
    knots[[0, -1]] = 0, 1
    return knots


def rank_grid(knots: Floats, cells: int) -> Floats:
    """The edges of about `cells` small intervals of ranks, with every knot among them."""
    fine = ndtr(np.linspace(-_REACH - 1, _REACH + 1, cells + 1)[1:-1])
    apart = np.abs(fine[:, None] - knots).min(axis=1) > 1e-6
    return np.union1d(knots, fine[apart])
