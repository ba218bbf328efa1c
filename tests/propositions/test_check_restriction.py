import itertools
import threading

import cvxpy as cp
import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr

TABLE = tr.Table.from_counts([[30, 10], [15, 45]])
BINS = cef.Bins([0, 30, 60, 100], [20, 50, 70], se=1)
MONOTONE = [cef.Increasing(), cef.Range(0, 100)]


class Symmetric(sb.Restriction):
    def constraints(self, model):
        return [model.theta == model.theta.T]


def is_symmetric(theta):
    return np.allclose(theta, theta.T, atol=1e-7)


def on_table(restriction, **options):
    return sb.check_restriction(restriction, TABLE, tr.Cell(1, 1), tr.MaxError(0.1), **options)


def test_a_sound_restriction_passes_every_check_that_applies():
    report = sb.check_restriction(Symmetric(), TABLE, holds=is_symmetric, rng=0)
    statuses = report.to_frame().set_index("check")["status"]
    assert report
    assert statuses.pop("grid") == "skipped"
    assert set(statuses) == {"passed"}


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda model: [cp.square(model.joint[0, 0]) >= 0.1], "not convex"),
        (lambda model: [model.joint[0, 0] >= 0.9], "No true table"),
        (lambda model: [model.values >= 0], "model.values"),
        (lambda model: [model.joint[5, 5] >= 0], "IndexError"),
    ],
)
def test_one_that_cannot_be_solved_fails_with_the_reason(function, words):
    report = on_table(sb.Custom(function))
    assert not report
    assert report.failed == ["solves"]
    assert words in repr(report)


def test_constraints_that_say_less_than_the_assumption_fail_on_a_witness():
    half = sb.Custom(lambda model: [model.theta[0, 1] <= model.theta[1, 0]])
    assert on_table(half, rng=0).passed
    assert on_table(half, holds=is_symmetric, rng=0).failed == ["witnesses"]


def test_changing_state_fails():
    calls = itertools.count()
    drifting = sb.Custom(lambda model: [model.joint[0, 0] >= 0.22 + 0.01 * next(calls)])
    assert {"repeats", "draws"} <= set(on_table(drifting, rng=0).failed)


def test_one_that_cannot_reach_a_worker_fails():
    locked = Symmetric()
    locked.lock = threading.Lock()
    assert on_table(locked, rng=0).failed == ["workers"]


def test_one_that_widens_a_bound_fails():
    class Slack(sb.Restriction):
        def constraints(self, model):
            return cef.FitSlack(4).constraints(model)

    assert sb.check_restriction(Slack(), BINS, cef.Mean(0, 30), MONOTONE).failed == ["narrows"]


def test_one_with_no_effect_passes_with_a_note():
    report = on_table(sb.Custom(lambda model: [model.joint >= 0]), rng=0)
    assert report.passed
    assert report.checks["narrows"][0] == "note"


@pytest.mark.parametrize(
    ("function", "failed"),
    [
        (lambda model: [cp.diff(model.values) <= 1], ["grid"]),
        (lambda model: [cp.diff(model.values) <= np.diff(model.grid)], []),
    ],
)
def test_a_slope_must_be_written_in_the_units_of_x(function, failed):
    report = sb.check_restriction(sb.Custom(function), BINS, cef.At(10), MONOTONE, rng=0)
    assert report.failed == failed


def test_errors_that_are_not_the_restrictions_are_raised():
    with pytest.raises(sb.InputError, match="wrap a function in Custom"):
        sb.check_restriction(is_symmetric, TABLE)
    with pytest.raises(sb.InputError, match="holds=True"):
        on_table(Symmetric(), holds=True)
    with pytest.raises(sb.RefutedError):
        sb.check_restriction(
            Symmetric(), tr.Table.from_counts([[1, 9], [9, 1]]), None, [tr.MaxError(0), tr.Shape()]
        )
