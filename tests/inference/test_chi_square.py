"""Chi-squared intervals, the specification test and fitted bounds, against textbook answers."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sharpbounds as sb
from sharpbounds import cef, moments
from sharpbounds import transition as tr

pytestmark = pytest.mark.filterwarnings("ignore::sharpbounds.MisfitWarning")

Z = stats.norm.ppf(0.975)
UNKNOWN = sb.CustomTarget(lambda model: model.unknown("b"))
FIRST = sb.CustomTarget(lambda model: model.observed[0])
ALL_EQUAL = sb.Custom(lambda model: [model.observed == model.unknown("b")], name="all equal")
THREE_BINS = cef.Bins.from_shares([40, 30, 30], [35, 50, 70], se=1)
LEVEL_SET = [tr.UniformError(0.1), tr.IndependentError(), tr.LevelSet("g")]
SIX_PEOPLE = np.array([[(350, 150), (150, 350)], [(1, 2), (1, 2)]])


def ends(bounds, **options):
    interval = sb.conf_int(bounds, **{"method": sb.ChiSquare(), "rng": 0, **options})
    return [interval.lower, interval.upper]


def default_ends(bounds):
    interval = sb.conf_int(bounds, rng=0)
    assert interval.method == sb.ChiSquare()
    return [interval.lower, interval.upper]


def estimates(*values, se=1.0):
    return moments.Moments(values, cov=np.eye(len(values)) * se**2)


def groups(counts, fixed_margins=True):
    return tr.Table.from_counts(counts, fixed_margins=fixed_margins, groups=["g"])


def test_one_estimate_has_the_usual_interval():
    bounds = sb.bound(estimates(3), FIRST)
    assert ends(bounds) == approx([3 - Z, 3 + Z], abs=1e-4)
    assert ends(bounds, cover="set")[1] == approx(3 + stats.norm.ppf(0.9875), abs=1e-4)
    both = sb.bound(estimates(3, 5), sb.CustomTarget(lambda model: model.observed))
    assert ends(both, simultaneous=True)[1].iloc[1] == approx(5 + stats.norm.ppf(0.9875), abs=1e-4)


@pytest.mark.parametrize("unit", [1, 1e-7, 1e8])
def test_equalities_give_the_test_of_overidentification(unit):
    data = estimates(*unit * np.array([1, 2, 3]), se=unit)
    test = sb.specification_test(data, ALL_EQUAL)
    assert [test.statistic, test.df, test.pvalue] == approx([2, 2, np.exp(-1)], rel=1e-4)
    bounds = sb.bound(data, UNKNOWN, ALL_EQUAL, if_refuted="fit")
    assert [bounds.lower, bounds.upper] == approx([2 * unit] * 2, rel=1e-5)
    # The sum of three squares, 2 + 3 (b − 2)², against χ²(3).
    reach = np.sqrt((stats.chi2.ppf(0.95, 3) - 2) / 3)
    assert default_ends(bounds) == approx(unit * np.array([2 - reach, 2 + reach]), rel=1e-4)


def test_only_active_limits_count():
    above_both = sb.Custom(lambda model: [model.unknown("b") >= model.observed])
    tied, apart = (sb.bound(estimates(0, low), UNKNOWN, above_both) for low in (0, -9))
    assert ends(tied) == approx([-np.sqrt(stats.chi2.ppf(0.95, 2) / 2), np.inf], abs=1e-4)
    assert ends(apart)[0] == approx(-Z, abs=1e-4)


def test_a_cone_counts_as_its_tangent():
    disc = sb.Custom(lambda model: [cp.norm(model.observed) <= 3])
    test = sb.specification_test(estimates(3, 4), disc)
    assert [test.statistic, test.df] == approx([4, 1], rel=1e-4)


def test_a_rejection_is_said_and_leaves_room():
    bounds = sb.bound(estimates(0, 10), UNKNOWN, ALL_EQUAL, if_refuted="fit")
    with pytest.warns(sb.MisfitWarning, match="The data reject"):
        interval = sb.conf_int(bounds, rng=0)
    assert [interval.lower, interval.upper] == approx([5 - Z / 2**0.5, 5 + Z / 2**0.5], abs=1e-3)
    assert pickle.loads(pickle.dumps(interval)).rejected and "rejected" in repr(interval)


def fieller(above, below, se):
    c = (Z * se) ** 2
    return np.sort(np.roots([below**2 - c, -2 * above * below, above**2 - c]))


def test_an_estimated_coefficient_gives_the_interval_of_anderson_and_rubin():
    slope = sb.Custom(lambda m: [m.observed[0] == m.observed[1] * m.unknown("b")])
    strong, weak = (sb.bound(estimates(2 * b, b, se=0.1), UNKNOWN, slope) for b in (0.4, 0.15))
    assert ends(strong) == approx(fieller(0.8, 0.4, 0.1), rel=0.005)
    assert ends(weak) == [-np.inf, np.inf]


def test_ratios_give_the_interval_of_fieller():
    a, b, small = (sb.bound(estimates(value), FIRST) for value in (10, 3, 1))
    expected = fieller(10, 3, 1)
    assert ends(sb.ratio(a, b)) == approx(expected, rel=0.005)
    assert ends(100 * (sb.ratio(a, b) - 1)) == approx(100 * (expected - 1), rel=0.005)
    assert ends(sb.ratio(a + 1, b)) == approx(fieller(11, 3, 1), rel=0.005)
    assert ends(sb.ratio(a, small)) == [-np.inf, np.inf]
    quotient = sb.CustomTarget(lambda model: sb.Ratio(model.observed[0], model.observed[1]))
    assert ends(sb.bound(estimates(10, 3), quotient)) == approx(expected, rel=0.005)
    assert ends(sb.difference(a, b)) == approx([7 - Z * 2**0.5, 7 + Z * 2**0.5], abs=1e-3)


@pytest.mark.parametrize("method", [sb.ChiSquare(400), sb.Bootstrap(200)], ids=repr)
def test_subgroups_of_one_sample_share_their_clusters(method):
    rng, village = np.random.default_rng(0), np.repeat(np.arange(100), 2)
    y = 10 * rng.normal(size=100)[village] + rng.normal(size=200)
    frame = pd.DataFrame({"x": village % 2, "y": y, "village": village, "sex": [0, 1] * 100})
    a, b = (
        sb.bound(
            cef.Bins.from_frame(frame, "x", "y", cluster="village", subgroup={"sex": sex}),
            cef.Mean(0, 100),
        )
        for sex in (0, 1)
    )
    paired = stats.ttest_rel(y[::2], y[1::2]).confidence_interval()
    assert ends(sb.difference(a, b), method=method) == approx(list(paired), abs=0.05)


def test_six_people_do_not_refute_a_model():
    table = groups(SIX_PEOPLE)
    with pytest.raises(sb.RefutedError, match=r"specification_test.*if_refuted='fit'"):
        sb.bound(table, tr.Cell(1, 1), LEVEL_SET)
    test = sb.specification_test(table, [*LEVEL_SET, tr.MaxError(0.9)])
    assert test.pvalue > 0.3 and list(test.restrictions) == LEVEL_SET
    with pytest.warns(sb.MisfitWarning, match=f"p = {test.pvalue:.3f}"):
        bounds = sb.bound(table, tr.Cell(1, 1), LEVEL_SET, if_refuted="fit")
    assert default_ends(bounds) == approx([0.565, 0.835], abs=0.025)
    assert bounds.misfit > 0 and bounds.witness("upper").to_numpy().sum() > 0


def test_shares_with_no_sample_size_are_fitted_but_not_tested():
    table, same = groups(SIX_PEOPLE / 1006), [tr.MaxError(0), tr.LevelSet("g")]
    bounds = sb.bound(table, tr.Cell(1, 1), same, if_refuted="fit")
    assert bounds.lower == approx(351 / 503, abs=0.002) and "p =" not in " ".join(bounds.notes)
    with pytest.raises(sb.InputError, match="sample size"):
        sb.specification_test(table, same)


def test_free_margins_give_the_test_of_homogeneity():
    counts = np.array([[(1300, 700), (600, 7400)], [(600, 400), (800, 8200)]])
    test = sb.specification_test(groups(counts, False), [tr.MaxError(0), tr.LevelSet("g")])
    pearson = sum(stats.chi2_contingency(counts[:, k], correction=False)[0] for k in (0, 1))
    assert [test.statistic, test.df] == approx([pearson, 2], rel=0.03)


def test_an_empty_group_changes_nothing():
    alone, beside = (
        ends(sb.bound(groups(counts), tr.Cell(1, 1), LEVEL_SET))
        for counts in (SIX_PEOPLE[:1], SIX_PEOPLE * [[[1]], [[0]]])
    )
    reach = 0.1 + Z * np.sqrt(0.7 * 0.3 / 500)
    assert alone == approx(beside, abs=1e-3) and alone == approx(
        [0.7 - reach, 0.7 + reach], abs=0.003
    )


def test_an_empty_cell_gets_about_the_exact_limit_where_it_matters():
    counts = np.array([(20, 5, 0), (5, 15, 5), (0, 5, 20)])
    leap = sb.bound(tr.Table.from_counts(counts), tr.Cell(1, 3), tr.MaxError(0))
    assert default_ends(leap) == approx([0, 1 - 0.025 ** (1 / 25)], abs=0.006)
    stay = sb.bound(tr.Table.from_counts(100 * counts), tr.Cell(1, 1), tr.MaxError(0))
    assert sb.inference.default_method([stay]) == sb.Bootstrap()
    assert sb.inference.default_method([stay, leap]) == sb.ChiSquare()


def test_products_are_linearised_at_the_global_ends():
    counts = 1000 * np.array([(600, 300, 100), (300, 400, 300), (100, 300, 600)])
    bounds = sb.bound(tr.Table.from_counts(counts), tr.Shorrocks(), tr.MaxError(0.1))
    lower, upper = default_ends(bounds)
    assert 3e-4 < bounds.lower - lower < 0.005 and 3e-4 < upper - bounds.upper < 0.005


def test_an_idle_cap_barely_moves_the_interval():
    bounds = sb.bound(THREE_BINS, cef.Mean(0, 50), [cef.Increasing(), cef.Curvature(1000)])
    assert default_ends(bounds) == approx([33.36, 39.39], abs=0.35)


def test_estimated_edges_move_the_steps():
    # With no noise in y, the mean over everyone is uncertain only through the shares.
    frame = pd.DataFrame({"x": [0] * 120 + [1] * 280}).eval("y = 10 * x")
    bounds = sb.bound(cef.Bins.from_frame(frame, "x", "y"), cef.Mean(0, 100))
    reach = 10 * Z * np.sqrt(0.3 * 0.7 / 400)
    assert ends(bounds) == approx([7 - reach, 7 + reach], abs=0.03)


def test_joint_bins_agree_with_the_bootstrap_where_that_holds():
    table = cef.JointBins([[4000, 1000], [1000, 4000]])
    bounds = sb.bound(table, cef.Mean(0, 30), cef.StochasticIncreasing())
    assert ends(bounds) == approx(ends(bounds, method=sb.Bootstrap(100)), abs=0.15)


def test_bins_give_a_misfit_its_p_value_and_can_raise():
    falling = cef.Bins([0, 50, 100], [41, 39], se=1)
    with pytest.warns(sb.MisfitWarning, match=f"p = {stats.chi2.sf(2, 1):.3f}"):
        sb.bound(falling, cef.At(20), cef.Increasing())
    with pytest.raises(sb.RefutedError):
        sb.bound(falling, cef.At(20), cef.Increasing(), if_refuted="raise")


def test_a_path_is_fitted_by_one_method_and_marks_its_rejections():
    table = groups([[(350, 150), (150, 350)], [(250, 250), (150, 350)]])

    def caps(q):
        return [tr.MaxError(q), *LEVEL_SET[1:]]

    path = sb.sensitivity(table, tr.Cell(1, 1), caps, [0, 0.4], level=0.95, if_refuted="fit")
    assert path["status"].tolist() == ["rejected", "ok"] and path["ci_method"].nunique() == 1
    assert "The data reject" in path["notes"][0]


def test_what_no_sampling_error_can_mend_is_refuted():
    impossible = sb.Custom(lambda model: [model.unknown("b") >= 1, model.unknown("b") <= 0])
    for data, restriction in ((estimates(1, 2), impossible), (estimates(1, 2, se=0), ALL_EQUAL)):
        with pytest.raises(sb.RefutedError):
            sb.specification_test(data, restriction)
        with pytest.raises(sb.RefutedError):
            sb.bound(data, UNKNOWN, restriction, if_refuted="fit")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.bound(THREE_BINS, cef.At(1), if_refuted="ignore"), "'fit'"),
        (lambda: sb.specification_test([1, 2], []), "data is a list"),
        (
            lambda: ends(sb.bound(THREE_BINS, cef.At(1), cef.Increasing(), method="published")),
            "program",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()


def test_an_end_that_a_restriction_fixes_is_covered():
    at_least = sb.Custom(lambda m: [m.unknown("b") >= m.observed[0], m.unknown("b") >= 1 / 3])
    assert 1 / 3 - 1e-4 < ends(sb.bound(estimates(1), UNKNOWN, at_least))[0] <= 1 / 3
