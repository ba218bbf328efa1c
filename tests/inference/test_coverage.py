"""A quick version of the coverage study, with the truth at the upper end of the identified set."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr

REPLICATIONS = 60
# A method that covers 95% of the time falls below this once in a thousand studies.
FEWEST = stats.binom.ppf(0.001, REPLICATIONS, 0.95)
JOINT = np.array([[0.35, 0.15], [0.15, 0.35]])


def table(rng):
    return tr.Table.from_counts(rng.multinomial(1000, JOINT.ravel()).reshape(2, 2))


def equal_groups(rng):
    counts = rng.multinomial(4000, np.tile(JOINT.ravel(), 2) / 2).reshape(2, 2, 2)
    return tr.Table.from_counts(counts, fixed_margins=True, groups=["age"])


def two_means(rng):
    return cef.Bins([0, 50, 100], rng.normal([40, 60]), se=1)


def villages(rng):
    village = np.repeat(np.arange(30), 10)
    x = rng.integers(2, size=300)
    y = 2 * x + rng.normal(size=30)[village] + rng.normal(size=300)
    frame = pd.DataFrame({"x": x, "y": y, "village": village})
    return cef.Bins.from_frame(frame, "x", "y", cluster="village")


LEVEL_SET = [tr.MaxError(0.1), tr.IndependentError(), tr.LevelSet("age")]
CASES = {
    "point": (table, tr.Cell(1, 1), [tr.MaxError(0)], 0.7, sb.Subsample(60)),
    "wide": (table, tr.Cell(1, 1), [tr.MaxError(0.05)], 0.8, sb.Bootstrap(60)),
    "zero": (table, tr.Cell(1, 2), [tr.MaxError(0.15)], 0.0, sb.Bootstrap(60)),
    "kink": (equal_groups, tr.Cell(1, 1), LEVEL_SET, 0.8, sb.Projection(200)),
    "curvature": (two_means, cef.At(0), [cef.Curvature(0)], 30, sb.Projection(200)),
    "clusters": (villages, cef.Mean(0, 100), [cef.Increasing()], 1, sb.Bootstrap(60)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_truth_is_covered(name):
    sample, target, restrictions, truth, method = CASES[name]
    rng, covered = np.random.default_rng(0), 0
    for _ in range(REPLICATIONS):
        interval = sb.conf_int(sb.bound(sample(rng), target, restrictions), method=method, rng=rng)
        covered += interval.lower <= truth <= interval.upper
    assert covered >= FEWEST
