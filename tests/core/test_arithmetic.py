"""Bounds and intervals take arithmetic with numbers."""

import pickle

import numpy as np
import pytest
from pytest import approx

import sharpbounds as sb
from sharpbounds import cef

RISING = [cef.Increasing(), cef.Range(0, 100)]
# At an edge, a rising function lies between the means on either side.
EARLY = sb.bound(cef.Bins([0, 50, 100], [20, 40], se=1), cef.At(50), RISING)
LATE = sb.bound(cef.Bins([0, 50, 100], [50, 60], se=1), cef.At(50), RISING)


def ends(result):
    return result.lower, result.upper


@pytest.mark.parametrize(
    ("compute", "expected"),
    [
        (lambda x: x + 1, (21, 41)),
        (lambda x: 1 - x, (-39, -19)),
        (lambda x: np.float64(-2) * x, (-80, -40)),
        (lambda x: -x / 4, (-10, -5)),
        (lambda x: 200 / x, (5, 10)),
        (lambda x: 0 * x, (0, 0)),
        (lambda x: 1 / (x - 30), (-np.inf, np.inf)),
    ],
)
def test_ends(compute, expected):
    found = pickle.loads(pickle.dumps(compute(EARLY)))
    assert ends(found) == approx(expected) and found.sharp


def test_a_percentage_change_and_its_interval():
    ratio = sb.ratio(LATE, EARLY)
    change = 100 * (ratio - 1)
    assert ends(change) == approx((25, 200))
    assert "100 * (a / b - 1), with a = At(50)" in repr(change)
    plain, direct = (sb.conf_int(b, method=sb.Bootstrap(100), rng=0) for b in (ratio, change))
    for interval in (direct, 100 * (plain - 1)):
        assert ends(interval) == approx(100 * (np.array(ends(plain)) - 1))
        assert interval.se == approx(100 * np.array(plain.se))
        assert interval.draws == approx(100 * (plain.draws - 1))


def test_a_negative_factor_swaps_the_witnesses():
    assert (-EARLY).witness("lower").equals(EARLY.witness("upper"))


def test_only_numbers_will_do():
    for other in (LATE, "1", [1]):
        with pytest.raises(TypeError):
            EARLY + other
    with pytest.raises(sb.InputError, match="not a number"):
        EARLY * np.nan
    with pytest.raises(ZeroDivisionError):
        EARLY / 0


@pytest.mark.parametrize("method", [sb.Bootstrap(20), sb.ChiSquare()])
def test_data_under_another_name_are_the_same_data(method):
    bins = cef.Bins([0, 50, 100], [20, 40], se=1)
    first, renamed, apart = (
        sb.bound(data, cef.Mean(0, 50), RISING)
        for data in (bins, bins.named("schooling"), cef.Bins(bins.edges, bins.means, se=1))
    )
    assert not sb.difference(first, renamed).sharp and sb.difference(first, apart).sharp
    same, found, separate = (
        sb.conf_int(sb.difference(first, other), method=method, rng=0).upper
        for other in (first, renamed, apart)
    )
    assert found == approx(same, abs=1e-9) and found < separate / 100
