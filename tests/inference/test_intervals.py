"""Intervals against textbook standard errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr

N, SHARE, STAY = 7834, 0.118, 0.448
POVERTY = tr.Table.from_matrix([[STAY, 0.552], [0.061, 0.939]], [SHARE, 0.882], n=N)
STAY_SE = np.sqrt(STAY * (1 - STAY) / (N * SHARE))
Z90, Z95 = stats.norm.ppf([0.95, 0.975])
BINS = cef.Bins([0, 40, 100], [30, 60], se=[1, 2])
RISING = [cef.Increasing(), cef.Range(0, 100)]
TWO_GROUPS = [
    [[140, 45, 15], [40, 85, 35], [10, 25, 55]],
    [[65, 35, 15], [25, 105, 50], [15, 50, 190]],
]


def ends(result):
    return result.lower, result.upper


def exact(table, cell=(1, 1)):
    return sb.bound(table, tr.Cell(*cell), [tr.MaxError(0)])


@pytest.mark.parametrize(
    "method", [sb.Bootstrap(), sb.Bootstrap(size=2000), sb.Subsample(1000), sb.Subsample(1000, 0.2)]
)
def test_a_point_identified_share_gets_the_binomial_interval(method):
    interval = sb.conf_int(exact(POVERTY), level=0.9, method=method, rng=0)
    assert ends(interval) == pytest.approx((STAY - Z90 * STAY_SE, STAY + Z90 * STAY_SE), abs=0.003)
    assert any("cutoffs are taken as known" in note for note in interval.notes)


def test_a_wide_set_takes_the_one_sided_value_unless_the_whole_set_is_covered():
    # At x = 70 the ends are the first mean and, with the second at 60, 2 × 60 less the first.
    bounds = sb.bound(BINS, cef.At(70), RISING)
    assert ends(bounds) == pytest.approx((30, 90))
    for cover, z in (("parameter", Z90), ("set", Z95)):
        interval = sb.conf_int(bounds, method=sb.Bootstrap(3000), cover=cover, rng=0)
        assert (30 - interval.lower, interval.upper - 90) == pytest.approx(
            (z, z * 17**0.5), rel=0.07
        )


def test_simultaneous_intervals_use_bonferroni():
    bounds = sb.bound(POVERTY, tr.Matrix(), [tr.MaxError(0)])
    interval = sb.conf_int(bounds, simultaneous=True, rng=0)
    reach = (interval.upper - interval.lower).iloc[0, 0] / 2
    assert reach == pytest.approx(stats.norm.ppf(1 - 0.025 / 4) * STAY_SE, rel=0.07)
    assert interval.draws.shape == (1000, 2, 2, 2)
    assert interval.lower.index.equals(bounds.lower.index)


@pytest.mark.parametrize("method", [sb.Bootstrap(100), sb.Subsample(100), sb.Projection(200)])
def test_intervals_stay_in_the_natural_range(method):
    table = tr.Table.from_counts([[19, 1], [2, 18]])
    interval = sb.conf_int(sb.bound(table, tr.Matrix(), [tr.MaxError(0.01)]), method=method, rng=0)
    assert interval.lower.min().min() == 0 and interval.upper.max().max() == 1


def test_the_bias_correction_moves_a_kinked_end_outward():
    # The upper end is the smaller of two equal, independent limits, whose bias is -σ/√π.
    counts = [[[500, 500], [500, 500]]] * 2
    table = tr.Table.from_counts(counts, fixed_margins=True, groups=["age"])
    restrictions = [tr.MaxError(0.2), tr.IndependentError(), tr.LevelSet("age")]
    bounds = sb.bound(table, tr.Cell(1, 1), restrictions)
    interval = sb.conf_int(bounds, method=sb.Bootstrap(150), rng=0)
    low, high = interval.bias_corrected
    assert 0.003 < high - bounds.upper < 0.015 and 0.003 < bounds.lower - low < 0.015


def test_projection_of_independent_means_is_the_sidak_box():
    z = stats.norm.ppf((1 + 0.95**0.5) / 2)
    bounds = sb.bound(BINS, cef.Mean(0, 100), RISING)
    interval = sb.conf_int(bounds, method=sb.Projection(8000), rng=0)
    assert interval.upper - 48 == pytest.approx(z * (0.4 * 1 + 0.6 * 2), rel=0.04)
    assert interval.upper + interval.lower == pytest.approx(96)


def test_changes_between_separate_samples_add_their_variances():
    other = tr.Table.from_matrix([[0.3, 0.7], [0.1, 0.9]], [0.5, 0.5], n=2000)
    a, b, se = exact(POVERTY), exact(other), np.sqrt(0.3 * 0.7 / 1000)
    change = sb.conf_int(sb.difference(a, b), rng=0)
    assert change.se[0] == pytest.approx(np.hypot(STAY_SE, se), rel=0.07)
    quotient = sb.conf_int(sb.ratio(a, b), rng=0)
    assert quotient.se[0] == pytest.approx(
        STAY / 0.3 * np.hypot(STAY_SE / STAY, se / 0.3), rel=0.07
    )
    projected = sb.conf_int(sb.difference(a, b), method=sb.Projection(300), rng=0)
    assert projected.lower < change.lower < STAY - 0.3 < change.upper < projected.upper


def test_two_targets_on_one_sample_share_their_draws():
    change = sb.difference(exact(POVERTY, (1, 1)), exact(POVERTY, (1, 2)))
    assert sb.conf_int(change, rng=0).se[0] == pytest.approx(2 * STAY_SE, rel=0.07)


@pytest.mark.parametrize("method", [sb.Bootstrap(600), sb.Subsample(600)])
def test_weights_clusters_and_strata_give_the_linearised_error(method):
    rng = np.random.default_rng(0)
    village = np.repeat(np.arange(80), 10)
    frame = pd.DataFrame(
        {"village": village, "region": village % 4, "x": rng.integers(2, size=800)}
    )
    frame["y"] = 3 * frame.region + rng.normal(size=80)[village] + rng.normal(size=800)
    frame["w"] = rng.uniform(0.5, 2, 800)
    bins = cef.Bins.from_frame(frame, "x", "y", weights="w", cluster="village", strata="region")
    score = frame.w * (frame.y - np.average(frame.y, weights=frame.w)) / frame.w.sum()
    totals = score.groupby([frame.region, frame.village]).sum()
    expected = np.sqrt(20 * totals.groupby("region").var().sum())
    interval = sb.conf_int(sb.bound(bins, cef.Mean(0, 100)), method=method, rng=0)
    assert interval.se[0] == pytest.approx(expected, rel=0.08)


def test_a_draw_estimates_the_quantile_cutoffs_again():
    # Independent periods split at the median give an error of 1 / (2√n); known cutoffs, √2 more.
    frame = pd.DataFrame(np.random.default_rng(0).random((2000, 2)), columns=["a", "b"])
    table = tr.Table.from_frame(frame, "a", "b", classes=tr.Quantiles(2))
    assert sb.conf_int(exact(table), rng=0).se[0] == pytest.approx(0.5 / 2000**0.5, rel=0.1)


def test_a_draw_estimates_the_bin_edges_again():
    # The outcome is constant within bins, so only the edge can move the mean.
    frame = pd.DataFrame({"x": np.repeat([0, 1], [300, 700])}).assign(y=lambda f: 10.0 * f.x)
    bounds = sb.bound(cef.Bins.from_frame(frame, "x", "y"), cef.Mean(0, 100), RISING)
    assert sb.conf_int(bounds, rng=0).se[0] == pytest.approx(10 * (0.21 / 1000) ** 0.5, rel=0.07)


def test_draws_that_refute_a_level_set_are_relaxed_and_counted():
    # These counts are refuted below q = 0.0525.
    table = tr.Table.from_counts(TWO_GROUPS, fixed_margins=True, groups=["age"])
    restrictions = [tr.MaxError(0.055), tr.IndependentError(), tr.LevelSet("age")]
    bounds = sb.bound(table, tr.Cell(1, 1), restrictions)
    interval = sb.conf_int(bounds, method=sb.Bootstrap(30), rng=0)
    assert 10 < interval.relaxed <= 30 and np.isfinite(interval.draws).all()
    assert any(f"{interval.relaxed} of 30 draws" in note for note in interval.notes)


def test_draws_that_miss_a_line_are_fitted_by_least_squares():
    bins = cef.Bins([0, 20, 40, 60, 80, 100], [10, 30, 50, 70, 90], se=2)
    bounds = sb.bound(bins, cef.Gradient(), [cef.Curvature(0)], grid=10)
    interval = sb.conf_int(bounds, method=sb.Bootstrap(600), rng=0)
    assert interval.relaxed == 600
    assert interval.se == pytest.approx((2 / 4000**0.5,) * 2, rel=0.08)


@pytest.mark.parametrize("moving_edges", [False, True])
def test_swept_draws_match_draws_solved_one_by_one(moving_edges):
    rng = np.random.default_rng(0)
    x = rng.integers(3, size=900)
    frame = pd.DataFrame({"x": x, "y": 30 + 15 * x + 10 * rng.normal(size=900)})
    bins = cef.Bins.from_frame(frame, "x", "y") if moving_edges else BINS
    question = bins, cef.Mean(0, 20), [*RISING, cef.Curvature(0.05)]
    draws = [
        sb.conf_int(sb.bound(*question, solver=name, grid=25), method=sb.Bootstrap(25), rng=1).draws
        for name in ("highs", "glop")
    ]
    np.testing.assert_allclose(*draws, atol=1e-6)


@pytest.mark.parametrize("method", [sb.Bootstrap(8), sb.Projection(200)])
def test_joint_bins_and_products_get_intervals_around_their_bounds(method):
    joint = cef.JointBins([[300, 100], [100, 300]])
    groups = tr.Table.from_counts([[[70, 60], [45, 325]], [[20, 30], [20, 430]]], groups=["age"])
    for bounds in (
        sb.bound(
            joint, cef.Probability(child=(50, 100), parent=(0, 25)), [cef.StochasticIncreasing()]
        ),
        sb.bound(
            groups, tr.Cell(1, 1), [tr.UniformError(0.1), tr.IndependentError(), tr.LevelSet("age")]
        ),
    ):
        interval = sb.conf_int(bounds, method=method, rng=0)
        assert bounds.lower - 0.25 < interval.lower <= bounds.lower
        assert bounds.upper < interval.upper < bounds.upper + 0.25


def test_an_unbounded_end_stays_unbounded():
    interval = sb.conf_int(sb.bound(BINS, cef.At(0), [cef.Increasing()]), rng=0)
    assert interval.lower == -np.inf and interval.upper == pytest.approx(30 + Z90, abs=0.15)


def test_the_default_is_chi_square_only_at_kinks():
    assert sb.conf_int(sb.bound(BINS, cef.At(10), RISING), rng=0).method == sb.Bootstrap()
    curved = sb.bound(BINS, cef.At(10), [*RISING, cef.Curvature(0.1)], grid=20)
    assert sb.conf_int(curved, rng=0).method == sb.ChiSquare()
    assert "too rarely" in sb.conf_int(curved, method=sb.Bootstrap(5), rng=0).notes[-1]


def test_data_that_reject_the_restrictions_are_reported():
    with pytest.warns(sb.MisfitWarning):
        bent = cef.Bins([0, 30, 60, 100], [10, 50, 55], se=0.1)
        bounds = sb.bound(bent, cef.Gradient(), [cef.Curvature(0)], grid=10)
    with pytest.raises(sb.RefutedError, match="rejected"):
        sb.conf_int(bounds, method=sb.Projection(), rng=0)
    for method in (None, sb.Bootstrap(20)):
        with pytest.warns(sb.MisfitWarning, match=r"reject .* \(p < 0.001\)"):
            interval = sb.conf_int(bounds, method=method, rng=0)
        assert interval.rejected and interval.to_frame()["status"].item() == "rejected"
        assert "rejected" in repr(interval) and "reject" in interval.to_latex()


def test_an_interval_pickles_and_prints_under_its_bounds():
    interval = sb.conf_int(exact(POVERTY), method=sb.Bootstrap(50), rng=0)
    assert ends(pickle.loads(pickle.dumps(interval))) == ends(interval)
    assert interval.to_frame()["ci_upper"].item() == interval.upper
    assert f"({interval.lower:.3f}" in interval.to_latex(digits=3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.conf_int(exact(POVERTY), level=95), "0.95"),
        (lambda: sb.conf_int(exact(POVERTY), cover="sets"), "'set'"),
        (lambda: sb.conf_int(exact(POVERTY), method="bootstrap"), r"Bootstrap\(\)"),
        (lambda: sb.conf_int(exact(POVERTY), n_jobs=0), "n_jobs=0"),
        (lambda: sb.conf_int(exact(POVERTY), method=sb.Bootstrap(size=10**6)), "7,834"),
        (lambda: sb.conf_int(exact(POVERTY), method=sb.Bootstrap(10**10)), "fewer draws"),
        (lambda: sb.conf_int(POVERTY), "not a result"),
        (lambda: sb.Subsample(fraction=1), "fraction=1"),
        (lambda: sb.conf_int(exact(tr.Table.from_matrix(np.eye(2), [0.5, 0.5]))), "n="),
        (lambda: sb.conf_int(sb.bound(cef.Bins([0, 1], [2]), cef.Mean(0, 1))), "se="),
    ],
)
def test_bad_input_names_the_fix(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()
