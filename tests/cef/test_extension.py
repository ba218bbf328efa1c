"""Users' own restrictions and targets on binned means."""

import pickle
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sharpbounds as sb
from cef.oracles import EDGES, MEANS, RISING, ends, mean_of
from sharpbounds import cef

BINS = cef.Bins(EDGES, MEANS, se=0.5)


@dataclass(frozen=True)
class Floor(sb.Restriction):
    level: float

    def constraints(self, model):
        return [model.values >= self.level]


@pytest.mark.parametrize("solver", ["highs", "highs-ipm", "glop", "pdlp", "clarabel"])
def test_a_restriction_turns_off_the_closed_form_on_every_back_end(solver):
    result = sb.bound(BINS, cef.At(25.3), [*RISING, Floor(30)], solver=solver)
    expected = ends(BINS, cef.At(25.3), [*RISING, cef.Range(30, 100)])
    assert_allclose([result.lower, result.upper], expected, atol=1e-5)
    assert result.method == "solver" and "grid" in " ".join(result.notes)


def test_a_subclass_of_a_built_in_is_not_taken_for_it():
    class Steep(cef.Increasing):
        def constraints(self, model):
            return [*super().constraints(model), model.at(10.25) <= 20]

    assert ends(BINS, cef.At(5), [Steep(), cef.Range(0, 100)])[1] == pytest.approx(20)


def test_the_points_that_a_restriction_asks_about_are_not_rounded():
    known = sb.Custom(lambda model: [model.mean(0, 12.345) == 30])
    rest = (50 * 37.9 - 12.345 * 30) / (50 - 12.345)
    assert_allclose(ends(BINS, cef.Mean(12.345, 50), [known]), rest)


def test_a_ceiling_on_the_gradient_binds_and_its_witness_keeps_to_it():
    ceiling = sb.Custom(lambda model: [model.gradient() <= 0.48])
    result = sb.bound(BINS, cef.Mean(0, 20), [*RISING, ceiling])
    assert result.lower > 22.0 + 5
    slope = mean_of(result.witness("lower"), 0, 100, lambda x: 12e-4 * (x - 50))
    assert slope == pytest.approx(0.48)
    assert ends(BINS, cef.Gradient(), [*RISING, ceiling])[1] == pytest.approx(0.48)


def test_a_convex_restriction_goes_to_a_conic_solver():
    # With a variance of 4 at most, half of x can average 2 from the mean and no further.
    spread = sb.Custom(lambda model: [model.weights @ cp.square(model.values - 10) <= 4])
    assert_allclose(ends(cef.Bins([0, 1], [10]), cef.Mean(0, 0.5), [spread]), [8, 12], atol=1e-5)


def test_a_restriction_that_is_not_convex_is_refused():
    with pytest.raises(sb.InputError, match="not convex"):
        sb.bound(BINS, cef.At(5), [sb.Custom(lambda model: [cp.abs(model.at(5)) >= 1])])


def test_a_target_may_be_a_ratio():
    class TopOverBottom(sb.Target):
        def expression(self, model):
            return sb.Ratio(model.mean(96, 100), model.mean(0, 20))

    assert_allclose(ends(BINS, TopOverBottom(), RISING), [86.5 / 37.9, 86.5 / 22])


def test_a_restriction_works_in_many_groups_intervals_and_pickles():
    own, built_in = [cef.Increasing(), Floor(30)], [cef.Increasing(), cef.Range(30, None)]
    groups = {"a": BINS, "b": cef.Bins([0, 40, 100], [35, 60])}
    frames = [sb.bound_many(groups, cef.At(25), r)[["lower", "upper"]] for r in (own, built_in)]
    assert_allclose(*frames)
    results = [pickle.loads(pickle.dumps(sb.bound(BINS, cef.At(25), r))) for r in (own, built_in)]
    first, second = (sb.conf_int(r, method=sb.Bootstrap(40), rng=1) for r in results)
    assert_allclose([first.lower, first.upper], [second.lower, second.upper])


def test_draws_of_a_gradient_match_the_solvers():
    quick, slow = (
        sb.conf_int(
            sb.bound(BINS, cef.Gradient(), RISING, method=m), method=sb.Bootstrap(30), rng=0
        )
        for m in ("auto", "solver")
    )
    assert_allclose([quick.lower, quick.upper], [slow.lower, slow.upper], atol=1e-4)


def test_a_model_refuses_a_point_outside_the_bins():
    with pytest.raises(sb.InputError, match="x = 120, outside the bins"):
        sb.bound(BINS, cef.At(5), [sb.Custom(lambda model: [model.at(np.array([120])) >= 0])])


def test_a_limit_may_be_a_parameter():
    # The first bin's mean is 37.9, and nothing in it may be under 36.
    floor = sb.Custom(lambda model: model.limit_values(low=cp.Parameter(value=36.0)))
    result = sb.bound(cef.Bins(EDGES, MEANS), cef.Mean(0, 25), [cef.Increasing(), floor])
    assert_allclose([result.lower, result.upper], [36, 37.9], atol=1e-6)
