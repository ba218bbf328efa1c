"""Independent periods, and the products of unknowns that they need."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from transition.cases import GROUPED_POVERTY, POVERTY, TERCILES
from transition.oracle import check_witnesses, ends

RATES = [[0.85, 0.15], [0.01, 0.99]]
INDEPENDENT, SAME = tr.IndependentPeriods(), tr.IndependentPeriods(same=True)


@pytest.mark.parametrize(
    ("restrictions", "origin", "expected"),
    [
        ([tr.ReportRates(RATES, RATES), INDEPENDENT], 1, (0.5591, 0.5591)),
        ([tr.ReportRates(RATES, RATES), INDEPENDENT], 2, (0.0496, 0.0496)),
        ([tr.MaxError(0.1), INDEPENDENT], 1, (0.4121, 1)),
        ([tr.MaxError(0.1), SAME], 1, (0.4480, 0.7394)),
        ([tr.MaxError(0.04), INDEPENDENT], 1, (0.4233, 0.6465)),
        ([tr.MaxError(0.04), SAME], 1, (0.4480, 0.5314)),
    ],
)
def test_poverty_reference_values(restrictions, origin, expected):
    bounds = sb.bound(POVERTY, tr.Cell(origin, 1), restrictions)
    assert bounds.sharp and (bounds.lower, bounds.upper) == approx(expected, abs=1e-4)


def by_inversion(joints, q, same, value, starts=6):
    """Local searches over A and B, with each group's r* = A⁻ᵀ r B⁻¹."""

    def unpacked(x):
        a, b = (np.array([[1 - e, e], [f, 1 - f]]) for e, f in (x[:2], x[:2] if same else x[2:]))
        true = np.linalg.inv(a).T @ joints @ np.linalg.inv(b)
        return true, true * (1 - np.outer(np.diag(a), np.diag(b)))

    def slack(x):
        true, wrong = unpacked(x)
        return np.append(true, q * joints.sum(axis=(1, 2)) - wrong.sum(axis=(1, 2)))

    rng, found = np.random.default_rng(0), []
    for _, sign in itertools.product(range(starts), (1, -1)):
        result = optimize.minimize(
            lambda x, sign=sign: sign * value(unpacked(x)[0].sum(axis=0)),
            rng.random(4) * q / 2,
            bounds=[(0, 0.49)] * 4,
            constraints={"type": "ineq", "fun": slack},
            method="SLSQP",
            tol=1e-11,
        )
        if slack(result.x).min() > -1e-8:
            found.append(sign * result.fun)
    return min(found), max(found)


@pytest.mark.parametrize(
    ("target", "value", "same", "split"),
    [
        (tr.Cell(2, 1), lambda r: r[1, 0] / r[1].sum(), False, False),
        (tr.Shorrocks(), lambda r: 2 - np.trace(r / r.sum(axis=1)[:, None]), True, False),
        (tr.Cell(1, 1), lambda r: r[0, 0] / r[0].sum(), False, True),
    ],
)
def test_independent_periods_match_a_search_over_the_rates(target, value, same, split):
    restrictions = [tr.MaxError(0.03), tr.IndependentPeriods(same=same)]
    restrictions += [tr.IndependentError()] * split
    bounds = sb.bound(GROUPED_POVERTY, target, restrictions)
    joints = GROUPED_POVERTY.group_joint if split else GROUPED_POVERTY.joint[None]
    assert bounds.sharp
    assert ends(bounds).ravel() == approx(by_inversion(joints, 0.03, same, value), abs=3e-5)
    check_witnesses(bounds, 1e-6)


def test_three_independent_classes_have_valid_ends_and_true_witnesses():
    bounds = sb.bound(TERCILES, tr.Cell(1, 1), [tr.MaxError(0.2), SAME], node_limit=0)
    assert not bounds.sharp and 0.383 < bounds.lower <= 0.683
    assert 0.9 < bounds.attained[1] <= 0.9358 <= bounds.upper <= 0.983
    theta = bounds.witness("upper").to_numpy().reshape(3, 3, 3, 3)
    rates = theta.sum(axis=(1, 3)) / theta.sum(axis=(1, 2, 3))[:, None]
    assert theta == approx(np.einsum("kl,ki,lj->klij", theta.sum((2, 3)), rates, rates), abs=1e-6)


def test_the_default_interval_keeps_what_independence_gains():
    # No error at all meets the restrictions, so the lower end is a binomial share of 1,300.
    table, restrictions = tr.Table.from_counts([[700, 600], [450, 3250]]), [tr.MaxError(0.04), SAME]
    interval = sb.conf_int(sb.bound(table, tr.Cell(1, 1), restrictions), rng=0)
    assert interval.lower == approx(7 / 13 - 1.96 * (7 * 6 / 13**2 / 1300) ** 0.5, abs=0.005)
    assert interval.pvalue == approx(1, abs=0.01)


def test_any_family_can_multiply_unknowns():
    def area(model):
        width = model.unknown("width")
        return model.product(width, model.statistics[0] - width, ranges=((-1, 3), (-5, 5)))

    bounds = sb.bound(sb.moments.Moments([3.0]), sb.CustomTarget(area))
    assert bounds.sharp and ends(bounds).ravel() == approx([-4, 2.25], abs=1e-4)
    assert bounds.witness("upper")["width"] == approx(1.5, abs=0.01)

    # Two halves of a bin with mean 0.5 have a product of at most 0.25.
    halves = sb.CustomTarget(lambda model: model.product(model.mean(0, 25), model.mean(25, 50)))
    bounds = sb.bound(cef.Bins([0, 50, 100], [0.5, 0.7]), halves, cef.Range(0, 1), grid=4)
    assert ends(bounds).ravel() == approx([0, 0.25], abs=1e-4)
