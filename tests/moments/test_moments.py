"""Other fields' published cases, and every verb, on a family built on the public door alone."""

import itertools
import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate

import sharpbounds as sb
from sharpbounds.moments import Moments

# A type is the treatment taken under each value of the instrument, and the outcome under each arm.
TYPES = np.array(list(itertools.product((0, 1), repeat=4)))
RESPONSE = np.array(
    [
        [kind[z] == d and kind[2 + d] == y for kind in TYPES]
        for z, d, y in itertools.product((0, 1), repeat=3)
    ],
    dtype=float,
)
GAIN, DEFIES = TYPES[:, 3] - TYPES[:, 2], 1.0 * (TYPES[:, 0] > TYPES[:, 1])
VITAMIN_A = Moments.from_counts([[74, 11514, 0, 0], [34, 2385, 12, 9663]])
LIPIDS = Moments([[0.919, 0.081, 0, 0], [0.315, 0.073, 0.139, 0.473]])
EFFECT = sb.CustomTarget(lambda model: GAIN @ model.unknown("types", 16), name="average effect")
MEAN = sb.CustomTarget(lambda model: model.unknown("mean"))


@sb.Custom
def instrument(model):
    types = model.unknown("types", 16)
    return [types >= 0, RESPONSE @ types == cp.vec(model.observed, order="C")]


def near(gap):
    return sb.Custom(lambda model: [cp.abs(model.unknown("mean") - model.observed[0]) <= gap])


def ends(result):
    return result.lower, result.upper


def test_balke_and_pearl():
    assert ends(sb.bound(VITAMIN_A, EFFECT, instrument)) == approx((-0.1946, 0.0054), abs=5e-5)
    assert ends(sb.bound(LIPIDS, EFFECT, instrument)) == approx((0.392, 0.780), abs=1e-9)


@pytest.mark.parametrize(
    ("uses", "expected"),
    [("slope", (-0.4209, 0.5003)), ("all", (-0.1378, 0.4075)), ("falling", (-0.0952, 0.0773))],
)
def test_mogstad_santos_and_torgovitsky(uses, expected):
    cuts, chances = np.array([0, 0.35, 0.6, 0.7, 0.9, 1]), np.array([0.5, 0.4, 0.1])
    truth = [
        integrate.quad(lambda u: a * (1 - u) ** 2 + 2 * b * u * (1 - u) + c * u**2, *cell)[0]  # noqa: B023
        for a, b, c in ((0.6, 0.4, 0.3), (0.75, 0.5, 0.25))
        for cell in itertools.pairwise(cuts)
    ]
    treated = 1.0 * (cuts[1:] <= cuts[1:4, None])
    rows = np.block([[1 - treated, 0 * treated], [0 * treated, treated]])
    if uses == "slope":
        rows = np.tile(chances * (np.arange(3) - chances @ np.arange(3)), 2)[None] @ rows

    def curves(model):
        both = model.unknown("curves", (2, 5))
        areas = cp.multiply(np.tile(np.diff(cuts), 2), both.flatten(order="C"))
        falls = [both[:, 1:] <= both[:, :-1]] if uses == "falling" else []
        return [both >= 0, both <= 1, rows @ areas == model.observed, *falls]

    weights = np.diff(cuts) * [0, 1, 1, 1, 0] / 0.55
    late = sb.CustomTarget(lambda m: np.array([-1, 1]) @ m.unknown("curves", (2, 5)) @ weights)
    found = sb.bound(Moments(rows @ truth), late, sb.Custom(curves))
    assert ends(found) == approx(expected, abs=5e-5)


def test_a_witness_maps_names_to_values():
    bounds = pickle.loads(pickle.dumps(sb.bound(LIPIDS, EFFECT, instrument)))
    types = bounds.witness("upper")["types"]
    assert RESPONSE @ types == approx(LIPIDS.values.ravel()) and GAIN @ types == approx(0.78)


@pytest.mark.parametrize("method", [None, sb.Subsample(300), sb.Projection()])
def test_an_interval_for_a_mean_is_the_usual_one(method):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"y": rng.normal(size=400)})
    p = 0.3
    cases = [
        (Moments([5.0], cov=[[4.0]]), 2.0),
        (Moments.from_counts([300, 700]), np.sqrt(p * (1 - p) / 1000)),
        (Moments.from_frame(frame, lambda f, w: [w @ f.y / w.sum()]), frame.y.std() / 20),
    ]
    for data, error in cases:
        lower, upper = ends(sb.conf_int(sb.bound(data, MEAN, near(0)), method=method, rng=0))
        assert (upper - lower) / 2 == approx(1.96 * error, rel=0.12)  # three errors of 300 draws
        assert (upper + lower) / 2 == approx(data.values[0], abs=0.2 * error)


def test_clusters_count_once():
    y = np.repeat(np.random.default_rng(1).normal(size=100), 4)
    frame = pd.DataFrame({"y": y, "family": np.arange(400) // 4})
    data = Moments.from_frame(frame, lambda f, w: [w @ f.y / w.sum()], cluster="family")
    bounds = pickle.loads(pickle.dumps(sb.bound(data, MEAN, near(0))))
    assert sb.conf_int(bounds, method=sb.Bootstrap(300), rng=0).se[0] == approx(
        y.std() / 10, rel=0.12
    )


def test_the_numbers_may_multiply_an_unknown():
    wald = sb.Custom(lambda model: [model.observed[1] * model.unknown("mean") == model.observed[0]])
    bounds = sb.bound(Moments([1.0, 2.0], cov=np.diag([1e-4, 4e-4])), MEAN, wald)
    assert ends(bounds) == approx((0.5, 0.5))
    drawn = sb.conf_int(bounds, method=sb.Bootstrap(200), rng=0)
    assert drawn.se[0] == approx(0.005 * np.sqrt(2), rel=0.15)
    with pytest.raises(sb.InputError, match=r"Projection.*multiplies an unknown"):
        sb.conf_int(bounds, method=sb.Projection(), rng=0)


def test_many_data_sets_paths_and_breakdown_points():
    frame = sb.bound_many({"a": VITAMIN_A, "b": LIPIDS}, EFFECT, instrument)
    assert frame["lower"].tolist() == approx([-0.1946, 0.392], abs=5e-5)
    assert sb.sensitivity(Moments([5]), MEAN, near, [0, 2])["lower"].tolist() == approx([5, 3])
    assert sb.breakdown(Moments([5]), MEAN, near, 1) == approx(4)


def test_refutations_and_binding():
    no_defiers = sb.Custom(lambda m: [DEFIES @ m.unknown("types", 16) == 0], name="no defiers")
    harmless = sb.Custom(lambda m: [GAIN @ m.unknown("types", 16) >= 0], name="harmless")
    with pytest.raises(sb.RefutedError) as caught:
        backwards = Moments([[0.1, 0.1, 0.4, 0.4], [0.3, 0.3, 0.2, 0.2]])
        sb.bound(backwards, EFFECT, [instrument, harmless, no_defiers])
    assert caught.value.restrictions == (instrument, no_defiers)
    rows = sb.bound(VITAMIN_A, EFFECT, [instrument, harmless]).binding().set_index("restriction")
    assert rows.loc["harmless", "lower_widening"] == approx(0.1946, abs=5e-5)
    assert not rows.loc["harmless", "binds_upper"]


def test_verify_and_check_restriction():
    def case(rng):
        return Moments(rng.uniform(0, 1, 1)), MEAN, [near(1)]

    right = sb.verify(lambda d, *_: d.values[0] + np.array([-1, 1]), case, trials=8, rng=0)
    wrong = sb.verify(lambda d, *_: d.values[0] + np.array([0, 1]), case, trials=4, rng=0)
    assert (right.status, wrong.status) == ("sharp", "invalid") and "statistics [" in repr(wrong)
    assert sb.check_restriction(
        instrument, VITAMIN_A, EFFECT, holds=lambda found: found["types"] > -1e-9, rng=0
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Moments([1, 2], cov=[1, 1]), "2 by 2 matrix"),
        (lambda: Moments([1, 2], cov=[[1, 2], [2, 1]]), "positive semidefinite"),
        (lambda: Moments([1e9, 2], cov=[[1e18, 0], [0, -1e-9]]), "positive semidefinite"),
        (lambda: Moments([1, 2], cov=[[1, 0.5], [0, 1]]), "not symmetric"),
        (lambda: Moments([[1, 2], [3]]), "rows of equal length"),
        (lambda: Moments([]), "empty"),
        (lambda: Moments.from_counts([[1, 2], [0, 0]]), "no one in it"),
        (lambda: sb.conf_int(sb.bound(Moments([1]), MEAN, near(1))), "cov="),
        (lambda: sb.conf_int(sb.bound(Moments.from_counts([0.3, 0.7]), MEAN, near(1))), "whole"),
        (
            lambda: sb.bound(LIPIDS, sb.CustomTarget(lambda m: m.unknown("types")), instrument),
            "one shape",
        ),
        (lambda: sb.bound(LIPIDS, sb.CustomTarget(lambda m: m.unknown("x", -1))), "shape=-1"),
        (lambda: sb.bound(LIPIDS, sb.CustomTarget(lambda m: m.observd)), "Did you mean 'observed'"),
        (
            lambda: sb.bound(LIPIDS, EFFECT, sb.Custom(lambda m: [m.observed == np.ones(3)])),
            "shape",
        ),
        (lambda: sb.bound(LIPIDS, EFFECT, instrument, grid=10), "no use for a Moments"),
        (lambda: sb.check_restriction(instrument, LIPIDS), "Pass a target"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(sb.InputError, match=words):
        call()


def test_a_statistic_that_ignores_its_weights_is_refused():
    data = Moments.from_frame({"y": [1.0, 2, 4]}, lambda frame, weights: [frame.y.mean()])
    with pytest.raises(sb.InputError, match="same numbers under any weights"):
        sb.conf_int(sb.bound(data, MEAN, near(0)))
