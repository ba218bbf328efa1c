"""A quick version of the coverage study, with the truth at the upper end of the identified set."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr

REPLICATIONS = 40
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
# The standard errors of a row's share among 500, and of a line's intercept through two means.
ROW, INTERCEPT = np.sqrt(0.7 * 0.3 / 500), np.hypot(1.5, 0.5)
# A cap of 0.15 is divided by the row's share, which adds to the error.
CAPPED = np.hypot(ROW, 0.15 / 0.5**2 * np.sqrt(0.25 / 1000))
# Last in each is how far the interval should pass the bounds, on both sides together.
CASES = {
    "point": (table, tr.Cell(1, 1), [tr.MaxError(0)], 0.7, sb.Subsample(60), 2 * 1.96 * ROW),
    "wide": (table, tr.Cell(1, 1), [tr.MaxError(0.05)], 0.8, sb.Bootstrap(60), 2 * 1.645 * ROW),
    # The sample's lower end lies 0.4 errors above zero on average.
    "zero": (table, tr.Cell(1, 2), [tr.MaxError(0.15)], 0.0, sb.Bootstrap(60), 2.05 * CAPPED),
    # Two groups of twice the size. Each end lies about 1.7 of their errors past the true one, and
    # the sample's lies 0.56 inside it.
    "kink": (equal_groups, tr.Cell(1, 1), LEVEL_SET, 0.8, sb.ChiSquare(), 2 * 2.26 * ROW / 2**0.5),
    "line": (two_means, cef.At(0), [cef.Curvature(0)], 30, sb.ChiSquare(), 2 * 1.96 * INTERCEPT),
    # Each mean has its own band, of 2.24 errors.
    "projected": (two_means, cef.At(0), [cef.Curvature(0)], 30, sb.Projection(200), 2 * 2.24 * 2),
    "clusters": (
        villages,
        cef.Mean(0, 100),
        [cef.Increasing()],
        1,
        sb.Bootstrap(60),
        2 * 2.05 * 0.2,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_truth_is_covered_by_no_wider_an_interval_than_theory_needs(name):
    sample, target, restrictions, truth, method, margin = CASES[name]
    rng, covered, margins = np.random.default_rng(0), 0, []
    for _ in range(REPLICATIONS):
        bounds = sb.bound(sample(rng), target, restrictions)
        interval = sb.conf_int(bounds, method=method, rng=rng)
        covered += interval.lower <= truth <= interval.upper
        margins.append(interval.upper - bounds.upper + bounds.lower - interval.lower)
    assert covered >= FEWEST
    assert np.mean(margins) == pytest.approx(margin, rel=0.2)
