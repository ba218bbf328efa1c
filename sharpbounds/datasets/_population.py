"""The exact population behind the simulated panel.

Incomes fall in four bands: poor, the rest of the bottom tercile, the middle and the top. Both the
poverty table and the tercile table merge these bands, so one population serves the two.
"""

from __future__ import annotations

import numpy as np

from .._base import Floats

GROUPS = {"age": (25, 35, 45, 55), "educ": (1, 2, 3), "panel": (2004, 2008)}
RANK_EDGES = np.array([0, 0.12, 1 / 3, 2 / 3, 1])
# Above this, the flows out of a small band would exceed what it holds.
LARGEST_RATE = 0.6

# Millimet, Li and Roychowdhury (2019), Table 1, with a column for each panel.
_HOUSEHOLDS = np.array([7_834, 16_006])
_AGES = np.array([[0.147, 0.137], [0.276, 0.240], [0.311, 0.311], [0.266, 0.312]])
_EDUCATION = np.array([[0.346, 0.321], [0.367, 0.354], [0.288, 0.325]])

# The log odds of a cell fall with the distance between its bands, and rise with education.
_POSITIONS = np.array([0.0, 1.25, 2.2, 3.45])
_EDUCATION_PULL = 0.1

# The share of a group that reports each other band, in one period, for each unit of error rate.
# Flows between terciles cancel, so quantile margins hold. Poverty is understated on balance.
_FLOWS = np.array(
    [[0, 0.12, 0, 0], [0.06, 0, 0.09, 0], [0, 0.09, 0, 0.09], [0, 0, 0.09, 0]],
)
# How much of that each age (rows) and panel (columns) has, so that observed matrices differ.
_CARELESSNESS = np.array([[1.0, 0.9], [0.85, 0.75], [0.7, 0.6], [0.55, 0.45]])


def population(error_rate: float) -> Floats:
    """Shares by age, education, panel, the two true bands and then the two reported bands."""
    groups = _AGES[:, None] * _EDUCATION
    groups *= _HOUSEHOLDS / _HOUSEHOLDS.sum() / groups.sum(axis=(0, 1))
    true = _true_bands(groups.sum(axis=(0, 2)))
    before, after = (_reports(true.sum(axis=axis), error_rate) for axis in (2, 1))
    shares: Floats = np.einsum("aep,ekl,aepkm,aepln->aepklmn", groups, true, before, after)
    return shares


def _true_bands(education: Floats) -> Floats:
    """The joint distribution of true bands within each level of education."""
    distance = np.abs(_POSITIONS[:, None] - _POSITIONS)
    pull = _EDUCATION_PULL * np.arange(3)[:, None, None] * (_POSITIONS[:, None] + _POSITIONS)
    joint: Floats = np.exp(pull - distance)
    bands = np.diff(RANK_EDGES)
    # Proportional fitting, which reaches machine precision well within these rounds.
    for _ in range(200):
        for others, shares in (((1, 2), education), ((0, 2), bands), ((0, 1), bands)):
            joint *= np.expand_dims(shares / joint.sum(axis=others), others)
    return joint / education[:, None, None]


def _reports(bands: Floats, error_rate: float) -> Floats:
    """Pr(reported band | true band) in each group, given each education level's band shares."""
    moves = error_rate * _CARELESSNESS[:, None, :, None, None] * _FLOWS / bands[:, None, :, None]
    reports: Floats = moves + np.eye(4) * (1 - moves.sum(axis=-1, keepdims=True))
    return reports
