"""What the two-sided estimator does when the data say little, and with survey designs."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sharpbounds import DataWarning
from sharpbounds.estimators import two_sided
from sharpbounds.estimators.two_sided._no_error import PRICE, score_without_error

pytestmark = pytest.mark.filterwarnings("ignore::sharpbounds.DataWarning")


def log_incomes(n, seed, error_sd=0.0):
    """Normal incomes, whose error the data can hardly see. The copula's parameter is 0.5."""
    rng = np.random.default_rng(seed)
    x, z = rng.random((n, 1)), rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n)
    seen = 10 + 0.6 * x + (0.45 + 0.3 * x) * z + error_sd * rng.normal(size=(n, 2))
    return pd.DataFrame(np.hstack([seen, x]), columns=["y", "t", "x"])


def fit(frame, **options):
    return two_sided.fit(frame, outcome="y", treatment="t", covariates=["x"], **options)


def half_width(interval):
    return (np.asarray(interval.upper) - interval.lower) / 2


def test_no_error_is_invented():
    frame = log_incomes(1000, 0)
    found = fit(frame)
    assert found.error_sd == (0, 0)
    assert found.spearman() == pytest.approx(stats.spearmanr(frame.y, frame.t).statistic, abs=0.02)
    assert not any("logs" in note for note in found.notes)


def test_an_unseen_error_is_covered_and_the_printed_fit_leads_with_it():
    population = log_incomes(100_000, 1)
    truth = stats.spearmanr(population.y, population.t).statistic
    with pytest.warns(DataWarning, match="weakly identified.*profile_interval"):
        found = fit(log_incomes(500, 2, error_sd=0.45), segments=8)
    interval = found.profile_interval(lambda each: each.spearman())
    assert interval.lower < interval.estimate < truth - 0.1 < truth < interval.upper <= 1
    assert (interval.level, interval.method) == (0.95, "profile")
    assert f"{interval.lower:.3f} to {interval.upper:.3f}" in repr(found).splitlines()[0]

    sizes = found.profile_interval("error_sd", draws=4)
    assert sizes.lower.outcome == 0 and sizes.upper.outcome > 0.45
    # Large errors leave no true income as high as this, and must still count.
    poverty = found.profile_interval(lambda each: each.poverty_rate(10, 11.5), draws=4)
    assert 0 <= poverty.lower < poverty.estimate < poverty.upper <= 1


def test_with_the_error_known_the_interval_is_the_textbook_one():
    frame = log_incomes(600, 3)
    found = fit(frame, error_sd=0, segments=6)
    interval = found.profile_interval(
        lambda each: [each.copula_parameter, each.coefficients(0.5).iloc[0] @ [1, 0.5]], draws=60
    )
    # A normal correlation, and a normal median at the mean of x.
    errors = np.array([1 - 0.5**2, np.sqrt(np.pi / 2) * 0.6]) / np.sqrt(600)
    assert half_width(interval) == pytest.approx(1.96 * errors, rel=0.25)
    assert not found.weakly_identified
    assert repr(found).startswith("Two-sided")
    again = pickle.loads(pickle.dumps(interval))
    assert (again.lower == interval.lower).all() and again.method == "profile"


def test_the_rival_scores_a_normal_sample_as_least_squares_does():
    values = stats.norm.ppf((np.arange(500) + 0.5) / 500)
    expected = stats.norm.logpdf(values, 0, values.std()).sum() - 2 * PRICE
    found = score_without_error(values, np.ones((1, 500)), np.ones(500))
    assert found == pytest.approx(expected, abs=0.02)


def test_the_rival_fits_two_humps_as_a_mixture():
    rng = np.random.default_rng(8)
    values = rng.normal(np.where(rng.random(3000) < 0.3, 1.3, -0.55), 0.45)
    at_truth = np.log([0.3, 0.7] @ stats.norm.pdf(values, [[1.3], [-0.55]], 0.45)).sum()
    found = score_without_error(values, np.ones((1, 3000)), np.ones(3000))
    # Five parameters gain half a χ² with five degrees of freedom.
    assert 0 < found + 5 * PRICE - at_truth < stats.chi2.ppf(0.999, 5) / 2


def test_multiplicative_errors_are_told_to_take_logs():
    levels = log_incomes(500, 4, error_sd=0.4)
    levels[["y", "t"]] = np.exp(levels[["y", "t"]])
    with pytest.warns(DataWarning, match="outcome='y' rises with its level.*Take logs"):
        fit(levels, error_sd=(None, 0), segments=8)
    additive = log_incomes(500, 4)
    additive["y"] = np.exp(additive["y"]) + np.random.default_rng(5).normal(0, 15_000, 500)
    assert not any("rises" in note for note in fit(additive, error_sd=(15_000, 0)).notes)


@pytest.mark.parametrize("error_sd", [0, 0.3])
def test_weights_act_like_repeated_rows(error_sd):
    frame = log_incomes(600, 6, error_sd=0.3)
    frame["w"] = np.where((frame.y > 10.3) == (frame.t > 10.3), 3, 1) * (frame.index >= 5)
    options = {"error_sd": error_sd, "segments": 6, "copula": "frank"}
    weighted = fit(frame.assign(w=1e6 * frame.w), weights="w", **options)
    repeated = fit(frame.loc[frame.index.repeat(frame.w)].reset_index(), cluster="index", **options)
    assert weighted.dropped == 5
    assert weighted.spearman() > stats.spearmanr(frame.y, frame.t).statistic + 0.1
    for statistic in (
        lambda each: each.spearman(),
        lambda each: each.transition_matrix(3).to_numpy(),
        lambda each: each.upward_mobility(0, 0.5),
        lambda each: each.poverty_rate(10, 10.3),
        lambda each: each.counterfactual_mean(10.5),
    ):
        assert statistic(weighted) == pytest.approx(statistic(repeated), abs=0.015)


def test_copies_in_a_cluster_add_no_information():
    frame = log_incomes(150, 7, error_sd=0.3).assign(family=range(150))
    options = {"error_sd": (None, 0), "segments": 4, "copula": "frank"}
    once = fit(frame, **options)
    thrice = fit(pd.concat([frame] * 3), cluster="family", **options)
    assert thrice.error_sd_range.outcome == pytest.approx(once.error_sd_range.outcome, rel=0.01)
    first, second = (each.profile_interval("error_sd", draws=2) for each in (once, thrice))
    assert second.upper == pytest.approx(first.upper, rel=0.01)

    options["error_sd"] = 0.3
    once, thrice = fit(frame, **options), fit(pd.concat([frame] * 3), cluster="family", **options)
    first, second = (
        half_width(each.profile_interval("copula_parameter")) for each in (once, thrice)
    )
    assert second == pytest.approx(first, rel=0.01)
    first, second = (
        two_sided.bootstrap(each, draws=2, rng=0).interval("copula_parameter").draws
        for each in (once, thrice)
    )
    assert second == pytest.approx(first, rel=0.01)


def test_life_cycle_factors_are_weighted():
    frame = pd.DataFrame({"age": [25, 25, 40, 40], "y": [1, 4, 4, 4], "w": [2, 1, 1, 5]})
    factors = two_sided.LifeCycle("age", reference=40).factors(frame, "y", weights="w")
    assert factors.to_dict() == {25: 0.5, 40: 1}
