"""A household panel like the SIPP, with known true incomes and misclassification."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base import Floats, InputError, Ints, Seed, check, keyword, limits
from ..transition import Cutoffs, Quantiles, Table
from ._population import GROUPS, LARGEST_RATE, RANK_EDGES, population

_MEDIAN_INCOME, _LOG_SPREAD = 2_200.0, 0.8
_POVERTY_LINE = _MEDIAN_INCOME * math.exp(
    _LOG_SPREAD * statistics.NormalDist().inv_cdf(RANK_EDGES[1])
)
# The less educated are oversampled, so that the weights matter.
_SAMPLING_RATES = np.array([1.3, 1.0, 0.8])


@dataclass(frozen=True, eq=False)
class Truth:
    """What is known about the simulated population under one rule for classes.

    Attributes:
        classes: The rule, for `Table.from_frame`.
        error_rate: A q at which every group meets `UniformError(q)`, and so `MaxError(q)`.
        table: The reported classes of the whole population, by `age`, `educ` and `panel`. It has
            no sampling error, so its bounds must hold `matrix`.
        matrix: The true transition probabilities.
        theta: Population shares by age, education, panel, true cell and reported cell. Cell
            (k, l) has position k * K + l, counting from 0.
        misclassified: The share of the population that reports the wrong cell.
    """

    classes: Quantiles | Cutoffs
    error_rate: float
    table: Table
    matrix: Floats
    theta: Floats
    misclassified: float

    def __repr__(self) -> str:
        return (
            f"Truth({self.misclassified:.1%} misclassified, within "
            f"UniformError({self.error_rate:g}))\n{np.array2string(self.matrix, precision=3)}"
        )


@dataclass(frozen=True, eq=False)
class SimulatedPanel:
    """A sample of households, and the truth about the population that it came from.

    Attributes:
        frame: One row a household: the reported `income_before` and `income_after`; `age` (25,
            35, 45 or 55, where its bin starts); `educ` (1, 2 or 3); `panel` (2004 or 2008);
            `weight`; and `true_before` and `true_after`.
        poverty_line: The income below which a household is poor, in both periods.
        terciles: The truth for income terciles.
        poverty: The truth for the poverty line.
    """

    frame: pd.DataFrame
    poverty_line: float
    terciles: Truth
    poverty: Truth

    def __repr__(self) -> str:
        return (
            f"SimulatedPanel({len(self.frame):,} households)\n"
            f"terciles: {self.terciles!r}\npoverty: {self.poverty!r}"
        )


def simulate_panel(
    *, households: int = 24_000, error_rate: float = 0.2, rng: Seed = None
) -> SimulatedPanel:
    """Draw a panel of misreported incomes whose true transition matrices are known.

    For terciles and for poverty alike, the population meets `IndependentError()`,
    `UniformError(q)`, `MaxJump(1)`, `Shape()`, `LevelSet("age")`, `LevelSet("panel")` and
    `MonotoneIV("educ")` together. A small sample can still refute them by chance. Groups have
    the sizes in Table 1 of Millimet, Li and Roychowdhury (2019); the rest is invented.

    Args:
        households: The sample size.
        error_rate: The cap q for terciles, up to 0.6. The cap for poverty is half of it.
        rng: A seed or a NumPy Generator. It changes the sample, and never the population.
    """
    households = check.whole_number("households", households, minimum=1)
    limits.at_most(limits.DRAWN_VALUES, households, "households is {}", "Draw fewer.")
    error_rate = check.proportion("error_rate", error_rate)
    if error_rate > LARGEST_RATE:
        raise InputError(
            keyword("error_rate", error_rate)
            + " would move more households than the poorest band holds.",
            f"Pass {LARGEST_RATE} or less.",
        )
    shares = population(error_rate)
    return SimulatedPanel(
        _sample(shares, households, check.generator(rng)),
        _POVERTY_LINE,
        _truth(shares, [0, 0, 1, 2], Quantiles(3), error_rate),
        _truth(shares, [0, 1, 1, 1], Cutoffs(_POVERTY_LINE), error_rate / 2),
    )


def _truth(
    shares: Floats, class_of_band: list[int], classes: Quantiles | Cutoffs, error_rate: float
) -> Truth:
    count = class_of_band[-1] + 1
    merge = np.eye(count)[class_of_band]
    cells, groups = np.kron(merge, merge), shares.shape[:3]
    theta = cells.T @ shares.reshape(*groups, len(cells), len(cells)) @ cells
    table = Table.from_counts(
        theta.sum(axis=-2).reshape(*groups, count, count),
        fixed_margins=isinstance(classes, Quantiles),
        groups=GROUPS,
    )
    pooled = theta.sum(axis=(0, 1, 2))
    joint = pooled.sum(axis=1).reshape(count, count)
    matrix = joint / joint.sum(axis=1, keepdims=True)
    for array in (theta, matrix):
        array.setflags(write=False)
    wrong = float(pooled[~np.eye(count**2, dtype=bool)].sum())
    return Truth(classes, error_rate, table, matrix, theta, wrong)


def _sample(shares: Floats, households: int, rng: np.random.Generator) -> pd.DataFrame:
    chances = shares * _SAMPLING_RATES.reshape(3, 1, 1, 1, 1, 1)
    drawn = rng.choice(shares.size, households, p=chances.ravel() / chances.sum())
    age, educ, panel, *bands = np.unravel_index(drawn, shares.shape)
    true = [_incomes(band, rng) for band in bands[:2]]
    reported = [
        np.where(bands[t] == bands[t + 2], true[t], _incomes(bands[t + 2], rng)) for t in (0, 1)
    ]
    return pd.DataFrame(
        {
            "income_before": reported[0],
            "income_after": reported[1],
            "age": np.take(GROUPS["age"], age),
            "educ": np.take(GROUPS["educ"], educ),
            "panel": np.take(GROUPS["panel"], panel),
            "weight": chances.sum() / _SAMPLING_RATES[educ],
            "true_before": true[0],
            "true_after": true[1],
        }
    )


def _incomes(bands: Ints, rng: np.random.Generator) -> Floats:
    """Log-normal incomes, each drawn within its band."""
    from scipy.special import ndtri

    ranks = rng.uniform(RANK_EDGES[bands], RANK_EDGES[bands + 1])
    incomes: Floats = _MEDIAN_INCOME * np.exp(_LOG_SPREAD * ndtri(ranks))
    return incomes
