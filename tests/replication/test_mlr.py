"""Millimet, Li and Roychowdhury (2019), from the printed matrices."""

import numpy as np
import pandas as pd
import pytest

import sharpbounds as sb
from sharpbounds import datasets
from sharpbounds import transition as tr

PANELS = ("2004-2008", "2008-2012", "pooled")
UP = tr.OneWayError("up")
# The ends of p11 and then p21, in thousandths, for each panel.
TABLE_2 = {
    (tr.MaxError(0),): [(448, 448, 61, 61), (462, 462, 77, 77), (457, 457, 72, 72)],
    (tr.MaxError(0.1),): [(0, 1000, 0, 175), (0, 1000, 0, 192), (0, 1000, 0, 186)],
    (tr.UniformError(0.1),): [(26, 870, 5, 118), (66, 858, 20, 135), (53, 862, 15, 129)],
    (tr.MaxError(0.1), UP): [(243, 1000, 0, 175), (258, 1000, 0, 192), (253, 1000, 0, 186)],
    (tr.UniformError(0.1), UP): [(315, 870, 5, 118), (331, 858, 21, 135), (326, 862, 16, 129)],
}
# The lower ends and then the upper, row by row, for each panel.
TABLE_5 = {
    tr.MaxError(0.2): [
        [(383, 0, 0, 0, 233, 0, 0, 0, 392), (983, 546, 371, 531, 833, 536, 387, 521, 992)],
        [(385, 0, 0, 0, 238, 0, 0, 0, 385), (985, 542, 373, 520, 838, 542, 395, 520, 985)],
        [(385, 0, 0, 0, 238, 0, 0, 0, 388), (985, 545, 371, 520, 838, 540, 395, 517, 988)],
    ],
    tr.UniformError(0.2): [
        [(483, 46, 0, 31, 333, 36, 0, 21, 492), (883, 446, 271, 431, 733, 436, 287, 421, 892)],
        [(485, 42, 0, 20, 338, 42, 0, 20, 485), (885, 442, 273, 420, 738, 442, 295, 420, 885)],
        [(485, 45, 0, 20, 338, 40, 0, 17, 488), (885, 445, 271, 420, 738, 440, 295, 417, 888)],
    ],
}
METHODS = pytest.mark.parametrize("method", ["auto", "solver", "published"])


@METHODS
@pytest.mark.parametrize("restrictions", TABLE_2, ids=str)
def test_table_2(restrictions, method):
    for panel, printed in zip(PANELS, TABLE_2[restrictions], strict=True):
        bounds = sb.bound(datasets.sipp_poverty(panel), tr.Matrix(), restrictions, method=method)
        ends = np.column_stack([bounds.lower[1], bounds.upper[1]])
        assert 1000 * ends.ravel() == pytest.approx(printed, abs=3)


@METHODS
@pytest.mark.parametrize("cap", TABLE_5, ids=str)
def test_table_5(cap, method):
    for panel, printed in zip(PANELS, TABLE_5[cap], strict=True):
        bounds = sb.bound(datasets.sipp_terciles(panel), tr.Matrix(), [cap], method=method)
        ends = 1000 * np.array([bounds.lower, bounds.upper])
        # The pooled rows are printed with sums of 1.001 and 0.998.
        assert ends.ravel() == pytest.approx(np.ravel(printed), abs=2 if panel == "pooled" else 0.5)


def test_table_2_needs_the_cap_on_both_sides():
    bounds = sb.bound(datasets.sipp_poverty(), tr.Cell(1, 1), [tr.UniformError(0.1, sides="true")])
    assert (bounds.lower, bounds.upper) == pytest.approx((0, 1))


def test_the_first_interval_of_table_2():
    bounds = sb.bound(datasets.sipp_poverty(), tr.Cell(1, 1), [tr.MaxError(0)])
    interval = sb.conf_int(bounds, level=0.9, method=sb.Subsample(1000), rng=0)
    assert (interval.lower, interval.upper) == pytest.approx((0.423, 0.474), abs=0.004)


@pytest.mark.parametrize(
    ("classes", "model", "printed"),
    [
        (2, (0.9, 0.2, 0.95, 0.8, 0.25), 0.074),
        (5, (0.9, 0.2, 0.95, 0.8, 0.25), 0.257),
        (3, (0.8, 0.45, 0.9, 0.7, 0.5), 0.188),
        (4, (0.7, 0.7, 0.85, 0.6, 0.25), 0.277),
        (3, (0.6, 0.95, 0.8, 0.55, 0.75), 0.300),
        (5, (0.6, 0.95, 0.8, 0.55, 0.25), 0.562),
    ],
)
def test_table_d1(classes, model, printed):
    names = ("persistence", "heterogeneity", "reliability", "mean_reversion", "permanent_share")
    rate = tr.simulate_error_rate(classes, **dict(zip(names, model, strict=True)), rng=0)
    assert rate == pytest.approx(printed, abs=0.003)


def test_the_error_rate_of_independent_normal_periods():
    # Two standard normals with correlation c differ in sign with chance acos(c) / π.
    once = np.arccos(np.sqrt(0.8)) / np.pi
    model = {"persistence": 0, "heterogeneity": 0, "permanent_share": 0, "households": 200_000}
    rate = tr.simulate_error_rate(2, reliability=0.8, **model, rng=0)
    assert rate == pytest.approx(1 - (1 - once) ** 2, abs=0.004)
    assert tr.simulate_error_rate(2, reliability=1, **model) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reliability": 90}, "pass 0.9"),
        ({"reliability": 0}, "more than 0"),
        ({"reliability": 0.95, "mean_reversion": 0.5}, "mean_reversion=0.771 or more"),
        ({"reliability": 0.9, "heterogeneity": 0.5}, "heterogeneity=0.244 or less"),
        ({"reliability": 0.9, "persistence": 1}, "no stationary"),
        ({"reliability": 0.9, "households": 10**10}, "over the limit"),
    ],
)
def test_an_impossible_income_model(options, message):
    with pytest.raises(sb.InputError, match=message):
        tr.simulate_error_rate(**options)


@pytest.mark.parametrize(
    ("scale", "size"), [("oecd", 3.2), ("modified_oecd", 2.4), ("per_capita", 5)]
)
def test_the_scales_of_footnotes_20_and_21(scale, size):
    assert tr.equivalise(1200, 2, 3, scale=scale) == pytest.approx(1200 / size)


def test_equivalising_keeps_the_index_and_missing_values():
    frame = pd.DataFrame({"pay": [170, 50, None], "adults": [2, None, 1]}, index=[7, 8, 9])
    frame = frame.astype("Int64")
    expected = pd.Series([100, np.nan, np.nan], index=frame.index, name="pay")
    pd.testing.assert_series_equal(tr.equivalise(frame["pay"], frame["adults"]), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1, 0]), "adults holds 0, in 1 of 2"),
        ((1, 1, -9), "children holds -9"),
        (("pay", 1), "not numeric"),
        (([1, 2], [1, 1, 1]), "one value a household"),
        ((pd.Series([1], index=[3]), pd.Series([1])), "different indexes"),
    ],
)
def test_households_that_cannot_be_equivalised(arguments, message):
    with pytest.raises(sb.InputError, match=message):
        tr.equivalise(*arguments)
