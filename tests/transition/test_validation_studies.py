"""Error rates by period and by class, and shape across the diagonal."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sharpbounds as sb
from sharpbounds import transition as tr
from transition.cases import POVERTY, TERCILES, pick, random_table, random_target
from transition.oracle import Oracle, assert_same, ends

RATES = [[0.85, 0.15], [0.01, 0.99]]
EXACT_ORIGIN = tr.MaxError(0, period="origin")


def destination(q):
    return tr.MaxError(q, period="destination")


@pytest.mark.parametrize(
    ("restrictions", "stay", "enter"),
    [
        ([tr.MaxError(0.02, period="origin"), destination(0.05)], (0, 1), (0, 0.1373)),
        ([EXACT_ORIGIN, destination(0.05)], (0.0243, 0.8717), (0.0043, 0.1177)),
        ([tr.ReportRates(np.diag([0.8, 0.98]))], (0.1365, 0.8330), (0.0071, 0.1120)),
        ([tr.ReportRates(RATES, RATES)], (0.2746, 0.6954), (0.0295, 0.0915)),
    ],
)
def test_poverty_reference_values(restrictions, stay, enter):
    for origin, expected in ((1, stay), (2, enter)):
        bounds = sb.bound(POVERTY, tr.Cell(origin, 1), restrictions)
        assert bounds.sharp and (bounds.lower, bounds.upper) == approx(expected, abs=1e-4)


def test_tercile_reference_values():
    for restrictions, expected in (
        ([tr.ReportRates(0.9 * np.eye(3))], (0.483, 0.883)),
        ([EXACT_ORIGIN, destination(0.1)], (0.533, 0.833)),
    ):
        assert ends(sb.bound(TERCILES, tr.Cell(1, 1), restrictions)).ravel() == approx(expected)


def random_rates(rng, table):
    period = pick(rng, ["origin", "destination", *[None] * (table.shape[0] == table.shape[1])])
    size = table.shape[period == "destination"]
    centre = 0.9 * np.eye(size) + 0.1 * rng.dirichlet(np.ones(size), size)
    room = pick(rng, [0, 0.03, 0.1])
    low, high = np.clip([centre - room, centre + room], 0, 1)
    return tr.ReportRates(*pick(rng, [(low, high), (low, 1), (0, high)]), period=period)


@pytest.mark.filterwarnings("ignore::sharpbounds.DataWarning")
@pytest.mark.parametrize("seed", range(30))
def test_linear_restrictions_match_the_literal_program(seed):
    rng = np.random.default_rng([15, seed])
    shape, groups = pick(rng, [(2, 2), (3, 3), (2, 3)]), pick(rng, [(), (2,)])
    table = random_table(rng, shape, groups, fixed_margins=bool(rng.integers(2)))
    chances = [
        (0.6, tr.MaxError(pick(rng, [0, 0.05, 0.2]), period="origin")),
        (0.6, destination(pick(rng, [0, 0.05, 0.2]))),
        (0.6, random_rates(rng, table)),
        (0.2, tr.MaxError(0.15)),
        (0.5, tr.IndependentError()),
    ]
    restrictions = [item for chance, item in chances if rng.random() < chance]
    target = random_target(rng, table)
    target = tr.Matrix() if isinstance(target, tr.Shorrocks) else target
    expected = Oracle(table, restrictions).bounds(target)
    if expected is None or np.isnan(expected).all():
        with pytest.raises(sb.RefutedError if expected is None else sb.InputError):
            sb.bound(table, target, restrictions)
        return
    assert_same(target, ends(sb.bound(table, target, restrictions)), expected)


def test_shape_across_the_diagonal_matches_the_literal_program():
    counts = [[50, 30, 12, 8], [8, 45, 27, 20], [22, 15, 40, 23], [20, 10, 21, 49]]
    table = tr.Table.from_counts(counts, fixed_margins=True)
    across = [tr.MaxError(0.12), tr.Shape(across=True)]
    bounds = sb.bound(table, tr.Matrix(), across)
    assert_same(tr.Matrix(), ends(bounds), Oracle(table, across).bounds(tr.Matrix()))
    plain = sb.bound(table, tr.Matrix(), [tr.MaxError(0.12), tr.Shape()])
    assert bounds.lower.loc[2, 1] > plain.lower.loc[2, 1] + 0.01


def test_a_labelled_matrix_of_rates_is_matched_by_label():
    table = tr.Table.from_counts(POVERTY.joint, labels=["poor", "rest"])
    backwards = pd.DataFrame(RATES, ["poor", "rest"], ["poor", "rest"]).iloc[::-1, ::-1]
    bounds = sb.bound(table, tr.Cell("poor", "poor"), tr.ReportRates(backwards, backwards))
    assert ends(bounds).ravel() == approx([0.2746, 0.6954], abs=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tr.ReportRates([[0.8, 0], [0.1, 0.95]]), "row 2 .* sums to 1.05"),
        (lambda: tr.ReportRates(high=[[0.8, 0.1], [1, 1]]), "row 1 .* sums to 0.9"),
        (lambda: tr.ReportRates(np.diag([0.5, 0.9]), 0.8), "row 2 .* column 2"),
        (lambda: tr.ReportRates(0.9), "row 1 .* diagonal"),
        (lambda: tr.ReportRates([0.8, 0.98]), "np.diag"),
        (lambda: tr.ReportRates(np.diag([80, 98])), "For 80%"),
        (lambda: tr.ReportRates(np.eye(3)), "3 by 3.* 2 classes"),
        (lambda: tr.MaxError(0.1, period="first"), "period='first'"),
    ],
)
def test_bad_rates_are_named(make, message):
    with pytest.raises(sb.InputError, match=message):
        sb.bound(POVERTY, tr.Matrix(), make())


@pytest.mark.parametrize("method", ["closed_form", "published"])
@pytest.mark.parametrize("item", [EXACT_ORIGIN, tr.Shape(across=True), tr.ReportRates()])
def test_no_formula_is_used_where_it_does_not_hold(method, item):
    with pytest.raises(sb.InputError, match="auto"):
        sb.bound(POVERTY, tr.Matrix(), item, method=method)


def test_paths_and_refutations_follow_a_period_cap():
    def caps(q):
        return [EXACT_ORIGIN, destination(q)]

    path = sb.sensitivity(POVERTY, tr.Cell(1, 1), caps, [0.01, 0.02])
    assert path["upper"].tolist() == approx(0.448 + np.array([0.01, 0.02]) / 0.118)
    assert sb.breakdown(POVERTY, tr.Cell(1, 1), caps, 0.5) == approx(0.052 * 0.118, abs=1e-6)
    with pytest.raises(sb.RefutedError) as caught:
        sb.bound(POVERTY, tr.Cell(1, 1), [destination(0.001), tr.ReportRates(RATES, RATES)])
    poor = (POVERTY.destination_shares[0] - 0.01) / 0.84
    assert caught.value.smallest_rate == approx(0.15 * poor + 0.01 * (1 - poor))


def test_the_error_rate_at_a_poverty_line_matches_the_normal_integral():
    # Nothing persists, so the periods are independent. True and reported variances are 2 and 2.5.
    plain = {"persistence": 0, "heterogeneity": 0, "permanent_share": 0, "households": 200_000}
    rate = tr.simulate_error_rate(
        reliability=0.8, poverty_rate=0.12, mean_error=-0.15, rng=0, **plain
    )
    line = stats.norm.ppf(0.12, -0.15, 2.5**0.5)
    both = stats.multivariate_normal([0, -0.15], [[2, 2], [2, 2.5]]).cdf([line, line])
    wrong = 0.12 + stats.norm.cdf(line, 0, 2**0.5) - 2 * both
    assert rate == approx(1 - (1 - wrong) ** 2, abs=0.003)
    with pytest.raises(sb.InputError, match="both define"):
        tr.simulate_error_rate(2, reliability=0.8, poverty_rate=0.12)
