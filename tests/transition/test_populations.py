"""True populations, misreported within the assumptions."""

import itertools

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import transition as tr
from transition.oracle import Oracle, ends

INSTRUMENT = [tr.LevelSet("age"), tr.MonotoneIV("educ"), tr.Shape()]


def population(rng, classes, *, fixed_margins):
    """θ for two ages and two levels of education, and the matching table."""
    steps = np.subtract.outer(range(classes), range(classes))
    matrix = rng.uniform(0.2, 0.4) ** abs(steps)
    matrix /= matrix.sum(axis=1, keepdims=True)
    # Education moves a little of each row from its first cell to its last.
    lift = rng.uniform(0, 0.01) * (np.eye(classes)[-1] - np.eye(classes)[0])
    shares = rng.dirichlet(np.full(4 * classes, 8)).reshape(2, 2, classes, 1)
    true = (shares * np.array([matrix, matrix + lift])).reshape(4, classes, classes)
    theta = np.zeros((4, classes, classes, classes, classes))
    for group, (k, j) in itertools.product(range(4), np.ndindex(classes, classes)):
        theta[group, k, j, k, j] = true[group, k, j]
    for group, (k, j) in itertools.product(range(4), np.ndindex(classes - 1, classes - 1)):
        moved = rng.random() * true[group, k : k + 2, j : j + 2].min() / 4
        # A swap keeps the margins. Otherwise both reports are one class too high.
        moves = [(k, j, k, j + 1), (k + 1, j + 1, k + 1, j)]
        for move in moves if fixed_margins else [(k, j, k + 1, j + 1)]:
            theta[group, *move] += moved
            theta[group, *move[:2], *move[:2]] -= moved
    seen = theta.sum(axis=(1, 2)).reshape(2, 2, classes, classes)
    return theta, tr.Table.from_counts(seen, fixed_margins=fixed_margins, groups=["age", "educ"])


def tightest(cap, theta, table):
    """The cap at the smallest rate that θ meets in every group, found by bisection."""
    low, high = 0.0, 1.0
    for _ in range(30):
        rate = (low + high) / 2
        fits = Oracle(table, [cap(rate), tr.IndependentError()]).violation(theta) < 1e-14
        low, high = (low, rate) if fits else (rate, high)
    return cap(high)


@pytest.mark.parametrize("cap", [tr.MaxError, tr.UniformError])
@pytest.mark.parametrize(
    ("classes", "fixed_margins"), [(2, False), (2, True), (3, True), (4, True)]
)
def test_each_restriction_narrows_the_bounds_and_keeps_the_truth(classes, fixed_margins, cap):
    rng = np.random.default_rng([classes, fixed_margins, cap is tr.MaxError])
    theta, table = population(rng, classes, fixed_margins=fixed_margins)
    restrictions = [tightest(cap, theta, table), tr.IndependentError(), tr.MaxJump(1), *INSTRUMENT]
    restrictions += [tr.OneWayError("up")] * (not fixed_margins)
    oracle = Oracle(table, restrictions)
    assert oracle.violation(theta) < 1e-12
    for target in (tr.Matrix(), tr.Bartholomew(given={"educ": 2})):
        truth, before = oracle.value(target, theta), np.array([[0], [1]])
        for count in range(1, len(restrictions) + 1):
            bounds = sb.bound(table, target, restrictions[:count])
            lower, upper = ends(bounds)
            reached = np.reshape(bounds.attained, (2, -1))
            assert bounds.sharp
            assert (lower - 1e-7 <= truth).all()
            assert (truth <= upper + 1e-7).all()
            assert (before[0] - 1e-7 <= reached[0]).all()
            assert (reached[1] <= before[1] + 1e-7).all()
            before = lower, upper


@pytest.mark.parametrize("cap", [tr.MaxError, tr.UniformError])
def test_a_lower_rate_never_widens_the_bounds(cap):
    theta, table = population(np.random.default_rng(1), 3, fixed_margins=True)
    rates = np.linspace(1, tightest(cap, theta, table).q, 5)
    found = [
        ends(sb.bound(table, tr.Matrix(), [cap(q), tr.IndependentError(), *INSTRUMENT]))
        for q in rates
    ]
    inward = np.diff(found, axis=0) * [[1], [-1]]
    assert inward.min() > -1e-7
    assert inward.max() > 0.01
