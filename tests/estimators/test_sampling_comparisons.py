"""Two-sample tests against Formby, Smith and Zheng (2004), hand calculations and simulation."""

import numpy as np
import pytest
from scipy import optimize, stats

from sharpbounds import DataWarning, InputError
from sharpbounds.datasets._fsz import earnings_mobility
from sharpbounds.estimators import indices, sampling
from sharpbounds.estimators.sampling._cone import Cone
from sharpbounds.transition import Quantiles, Table

NAMES = indices.NAMES[:5]
AD, BO = "atkinson-dardanoni", "benabou-ok"
INCOMES = [5000, 15_000, 27_500, 42_500, 80_000]
# The paper prints no sample sizes. These give Table 3's two standard errors of M₁.
SIZES = {"us": 6900, "germany": 3800}
STICKY = Table.from_counts([[700, 200, 100], [200, 600, 200], [100, 200, 700]])
FLUID = Table.from_counts([[400, 350, 250], [350, 300, 350], [250, 350, 400]])

pytestmark = pytest.mark.filterwarnings("ignore:The standard errors are approximate")


def countries(classes):
    return [sampling.estimate(earnings_mobility(c, classes=classes, n=n)) for c, n in SIZES.items()]


def quick(a, b, criterion, **options):
    return sampling.dominance(a, b, criterion, **{"draws": 100, "rng": 0, **options})


@pytest.mark.parametrize(
    ("country", "classes", "printed"),
    [
        ("US", "quantile", [0.639, 0.286, 0.994, 0.639, 0.179]),
        ("Germany", "quantile", [0.588, 0.284, 0.986, 0.588, 0.164]),
        ("US", "size", [0.617, 0.273, 0.990, 0.643, 0.160]),
        ("Germany", "size", [0.491, 0.218, 0.954, 0.521, 0.125]),
    ],
)
def test_the_indices_of_tables_2_and_3(country, classes, printed):
    table = earnings_mobility(country, classes=classes)
    result, shares = (
        sampling.estimate(table),
        earnings_mobility("us", classes=classes).origin_shares,
    )
    found = [result.index(name).value for name in NAMES[:3]]
    found += [result.index(name, origin_shares=shares).value for name in NAMES[3:]]
    np.testing.assert_allclose(found, printed, atol=0.007)
    assert "Formby" in table.notes[0]


def test_the_errors_and_z_values_of_table_3():
    us, germany = countries("size")
    for name, errors, z in [
        ("shorrocks", (0.0081, 0.0121), 8.562),
        ("eigenvalue", (0.0125, 0.0173), 2.591),
        ("determinant", (0.0014, 0.0056), 6.181),
    ]:
        assert (us.index(name).se, germany.index(name).se) == pytest.approx(errors, abs=2e-4)
        test = sampling.compare(us, germany, name, alternative="greater")
        assert test.statistic == pytest.approx(z, rel=0.01)
        assert test.pvalue == pytest.approx(stats.norm.sf(test.statistic))
    assert us.cov.iloc[0, 0] * us.n == pytest.approx(0.9195, abs=0.002)  # Footnote 6.


def test_the_quintile_dominance_test_of_section_5_1():
    test = quick(*countries("quantile"), AD, alpha=0.01)
    assert test.conditions == 16
    assert test.critical_bounds == pytest.approx((5.412, 31.353), abs=1e-3)
    assert test.equality_statistic == pytest.approx(69.086, rel=0.05)


def test_the_difference_matrix_of_section_5_2():
    test = quick(*countries("size"), AD, alpha=0.01)
    printed = [
        [-0.019, -0.004, -0.004, -0.001, 0],
        [-0.012, 0.004, -0.010, -0.003, 0],
        [-0.008, 0.016, -0.046, -0.015, 0],
        [-0.008, 0.021, -0.035, -0.034, 0],
        [-0.008, 0.023, -0.034, -0.033, 0],
    ]
    np.testing.assert_allclose(test.difference, printed, atol=0.001)
    assert test.conditions == 20
    assert test.critical_bounds == pytest.approx((5.412, 36.935), abs=1e-3)


def test_table_4_and_its_statistic():
    us, germany = countries("size")
    test = quick(us, germany, BO, incomes=INCOMES)
    printed = [
        [13_730, 19_494, 30_614, 47_539, 66_366],
        [12_513, 19_508, 27_487, 43_724, 67_363],
        [0.9114, 1.0007, 0.8979, 0.9197, 1.0150],
    ]
    # The third US row sums to 0.997, and 0.003 of the top income is 0.8% of that row's mean.
    np.testing.assert_allclose(test.expected_incomes.T, printed, rtol=0.008)
    np.testing.assert_allclose(test.difference, [-0.0893, 0.1028, -0.0219, -0.0953], atol=0.008)
    # Equation (31) has the countries the other way round, and so has the printed statistic.
    reverse = quick(germany, us, BO, incomes=INCOMES)
    assert reverse.equality_statistic == pytest.approx(4.242, rel=0.05)


@pytest.mark.parametrize(("criterion", "incomes"), [(AD, None), (BO, [1, 2, 4])])
def test_the_more_fluid_society_dominates(criterion, incomes):
    forward = quick(FLUID, STICKY, criterion, incomes=incomes)
    assert forward.equality_pvalue < 1e-6
    assert forward.dominance_pvalue > 0.9
    assert quick(STICKY, FLUID, criterion, incomes=incomes).dominance_pvalue < 1e-6


def test_one_condition_is_a_one_sided_z_test():
    a, b = Table.from_counts([[70, 30], [40, 60]]), Table.from_counts([[80, 20], [35, 65]])
    p = np.array([0.3, 0.6, 0.2, 0.65])
    income, variance = 1 + 2 * p, 4 * p * (1 - p) / 100
    ratio = income[2:] / income[:2]
    relative = variance / income**2
    z = (ratio[0] - ratio[1]) / np.sqrt(ratio**2 @ (relative[:2] + relative[2:]))
    test = quick(a, b, BO, incomes=[1, 3], draws=10_000)
    assert (test.equality_statistic, test.dominance_statistic) == pytest.approx((z**2, 0))
    assert test.equality_pvalue == pytest.approx(stats.norm.cdf(z), rel=0.03)
    assert test.critical_bounds == pytest.approx((1.644854**2,) * 2)


@pytest.mark.parametrize("known", [None, [0.5, 0.3, 0.2]])
def test_the_statistics_solve_the_quadratic_program(known):
    counts = np.array(
        [[[70, 20, 30], [20, 40, 20], [9, 30, 40]], [[50, 50, 9], [30, 25, 30], [20, 9, 70]]]
    )

    def gaps(flat):
        a, b = flat.reshape(2, 3, 3)
        shares = a.sum(axis=1) / a.sum() if known is None else np.array(known)
        gap = a / a.sum(axis=1)[:, None] - b / b.sum(axis=1)[:, None]
        return (shares[:, None] * gap).cumsum(axis=0).cumsum(axis=1)[:, :2].ravel()

    # The gaps ignore each table's scale, so counts may be taken as independent Poissons.
    flat = counts.ravel().astype(float)
    slopes = np.array([gaps(flat + h) - gaps(flat - h) for h in 1e-3 * np.eye(18)]).T / 2e-3
    root = np.linalg.inv(np.linalg.cholesky(slopes * flat @ slopes.T))
    target = root @ gaps(flat)
    outside = 2 * optimize.lsq_linear(root, target, bounds=(-np.inf, 0), method="bvls").cost
    test = quick(*map(Table.from_counts, counts), AD, origin_shares=known)
    assert min(outside, target @ target - outside) > 1
    assert test.dominance_statistic == pytest.approx(outside, rel=1e-6)
    assert test.equality_statistic == pytest.approx(target @ target - outside, rel=1e-6)


def test_chi_bar_weights_match_their_closed_form():
    weights = Cone(np.array([[1, 1.6], [1.6, 4]])).weights(10_000, np.random.default_rng(0))
    none_binds = 0.25 + np.arcsin(0.8) / (2 * np.pi)
    np.testing.assert_allclose(weights, [none_binds, 0.5, 0.5 - none_binds], atol=0.015)


def test_the_tests_hold_their_size_for_quantile_classes():
    rng, pvalues = np.random.default_rng(1), []
    for _ in range(250):
        samples = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], size=(2, 1500))
        a, b = (sampling.estimate(Table.from_frame(s, 0, 1, classes=Quantiles(3))) for s in samples)
        found = [sampling.compare(a, b, "bartholomew").pvalue]
        for test in (quick(a, b, AD, rng=rng), quick(a, b, BO, incomes=[1, 2, 4], rng=rng)):
            found += [test.equality_pvalue, test.dominance_pvalue]
        pvalues.append(found)
    for level in (0.05, 0.3):
        three_errors = 3 * np.sqrt(level * (1 - level) / 250)
        np.testing.assert_allclose(np.less(pvalues, level).mean(axis=0), level, atol=three_errors)


def test_a_cell_empty_in_both_tables_removes_a_condition():
    a = Table.from_counts([[70, 30, 0], [20, 60, 20], [10, 20, 70]])
    b = Table.from_counts([[80, 20, 0], [20, 65, 15], [5, 20, 75]])
    with pytest.warns(DataWarning, match="Only 5 of the 6 conditions"):
        assert quick(a, b, AD).conditions == 5


def test_unlike_classes_draw_warnings():
    named = Table.from_counts(1000 * FLUID.joint, labels=["low", "middle", "high"], n=900)
    with pytest.warns(DataWarning, match="matched by position"):
        sampling.compare(STICKY, named, "shorrocks")
    even = Table.from_counts([[70, 30], [30, 70]], fixed_margins=True)
    tied = Table.from_counts([[90, 10], [40, 60]], fixed_margins=True)
    with pytest.warns(DataWarning, match="differ in size by up to 0.150"):
        quick(even, tied, AD)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sampling.compare(STICKY.matrix, FLUID, "shorrocks"), "a=.* is not a table"),
        (lambda: sampling.compare(STICKY, earnings_mobility("us"), "shorrocks"), "same classes"),
        (lambda: sampling.compare(*[earnings_mobility("us")] * 2, "shorrocks"), "pass n="),
        (lambda: sampling.compare(STICKY, FLUID, "shorrocks", alternative="more"), "alternative"),
        (lambda: quick(STICKY, FLUID, "atkinson"), "Did you mean 'atkinson-dardanoni'"),
        (lambda: quick(STICKY, FLUID, BO), "Pass incomes="),
        (lambda: quick(STICKY, FLUID, BO, incomes=[1, 2]), "each of the 3"),
        (lambda: quick(STICKY, FLUID, BO, incomes=[3, 2, 1]), "increasing"),
        (lambda: quick(STICKY, FLUID, AD, incomes=[1, 2, 3]), "no part"),
        (lambda: quick(STICKY, FLUID, AD, alpha=5), "pass 0.05"),
        (lambda: quick(*[Table.from_counts(50 * np.eye(2))] * 2, AD), "no sampling variance"),
        (lambda: earnings_mobility("France"), "country='france' is not recognised"),
        (lambda: earnings_mobility("us", classes="mean"), "classes='mean'"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
