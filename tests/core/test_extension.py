"""Users' own restrictions and targets."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import transition as tr
from transition.cases import GROUPED_POVERTY, GROUPED_TERCILES, POVERTY, TERCILES
from transition.oracle import ends

SOLVERS = ["highs", "highs-ipm", "glop", "pdlp", "clarabel"]
EVEN = tr.Table.from_counts([[30, 20], [20, 30]], fixed_margins=True)


@dataclass(frozen=True)
class MostlyRight(sb.Restriction):
    """MaxError, written against θ."""

    q: float

    def constraints(self, model):
        return [cp.trace(model.theta) >= 1 - self.q]


class Written(sb.Target):
    def __init__(self, function):
        self.function = function

    def expression(self, model):
        return self.function(model)


def assert_agree(first, second, tolerance=1e-7):
    np.testing.assert_allclose(ends(first), ends(second), rtol=0, atol=tolerance)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("table", [POVERTY, TERCILES, GROUPED_POVERTY])
def test_a_restriction_works_on_every_back_end(table, solver):
    own = sb.bound(table, tr.Matrix(), MostlyRight(0.04), solver=solver)
    assert_agree(own, sb.bound(table, tr.Matrix(), tr.MaxError(0.04), method="closed_form"))
    assert "MostlyRight(q=0.04)" in repr(own)


def test_a_restriction_can_reach_each_group():
    each = sb.Custom(lambda m: [cp.trace(group.theta) >= 0.95 for group in m.groups.values()])
    own, built_in = (
        sb.bound(GROUPED_POVERTY, tr.Matrix(), [*caps, tr.LevelSet("x")])
        for caps in ([each], [tr.MaxError(0.05), tr.IndependentError()])
    )
    assert own.sharp
    assert_agree(own, built_in, 1e-4)


def test_a_level_set_can_be_written_by_hand():
    same = sb.Custom(lambda m: m.given({"x": 1}).matrix == m.given({"x": 2}).matrix)
    bounds = sb.bound(GROUPED_POVERTY, tr.Cell(1, 1), [tr.UniformError(0.1), same])
    assert (bounds.lower, bounds.upper) == pytest.approx((0.2222, 0.7778), abs=1e-4)


def test_a_built_in_means_the_same_inside_a_users_restriction():
    cap, rest = tr.MaxError(0.2), [tr.IndependentError(), tr.LevelSet("x")]
    wrapped = sb.bound(GROUPED_TERCILES, tr.Cell(1, 1), [sb.Custom(cap.constraints), *rest])
    assert (wrapped.lower, wrapped.upper) == pytest.approx((0.475, 0.9155), abs=5e-5)


def test_a_subclass_or_a_custom_restriction_turns_off_closed_forms():
    @dataclass(frozen=True)
    class Floored(tr.MaxError):
        def constraints(self, model):
            return [*super().constraints(model), model.joint[0, 0] >= 0.28]

    floor = sb.Custom(lambda model: [model.joint[0, 0] >= 0.28])
    for restrictions in ([Floored(0.1)], [tr.MaxError(0.1), floor]):
        bounds = sb.bound(EVEN, tr.Cell(1, 1), restrictions)
        assert bounds.method == "solver"
        assert (bounds.lower, bounds.upper) == pytest.approx((0.56, 0.7))


def test_a_subclass_of_a_target_keeps_neither_its_formula_nor_its_range():
    class Percent(tr.Cell):
        def expression(self, model):
            return 100 * model.matrix[0, 0]

    bounds = sb.bound(EVEN, Percent(1, 1), tr.MaxError(0.1))
    assert (bounds.lower, bounds.upper) == pytest.approx((50, 70))


def test_a_restriction_that_reads_the_data_sees_each_data_set():
    exact = sb.Custom(lambda model: [model.joint == model.table.joint])
    tables = {n: tr.Table.from_counts([[n, 40 - n], [5, 5]]) for n in range(40)}
    frame = sb.bound_many(tables, tr.Cell(1, 1), exact)
    np.testing.assert_allclose(frame["upper"], np.arange(40) / 40, atol=1e-9)


def test_a_restriction_works_in_an_interval():
    own, built_in = (
        sb.conf_int(sb.bound(EVEN, tr.Cell(1, 1), cap), method=sb.Bootstrap(draws=50), rng=0)
        for cap in (MostlyRight(0.1), tr.MaxError(0.1))
    )
    assert_agree(own, built_in)


@pytest.mark.parametrize("solver", [None, "glop"])
def test_a_conic_constraint_goes_to_a_conic_solver(solver):
    """With fixed margins all four cells move alike, so each moves half the radius."""
    ball = sb.Custom(lambda model: [cp.norm(model.joint - model.observed, "fro") <= 0.1])
    bounds = sb.bound(EVEN, tr.Cell(1, 1), ball, solver=solver)
    assert (bounds.lower, bounds.upper) == pytest.approx((0.5, 0.7), abs=1e-6)


def test_a_conic_constraint_works_with_a_ratio_and_with_products():
    table = tr.Table.from_counts([[25, 25], [25, 25]])
    ball = sb.Custom(lambda model: [cp.sum_squares(model.joint - model.observed) <= 0.01])
    # p₁₁ = t is a plane, at distance |1 − 2t| / 4 / √(1 − 2t + 2t² − (1 − 2t)² / 4) from the data.
    reach = np.sqrt(0.08 / 0.96) / 2
    for target in (tr.Cell(1, 1), Written(lambda model: model.matrix[0, 0])):
        bounds = sb.bound(table, target, ball)
        assert bounds.sharp
        assert (bounds.lower, bounds.upper) == pytest.approx((0.5 - reach, 0.5 + reach), abs=1e-4)


def test_a_restriction_may_bring_its_own_variables():
    def total_variation(model):
        size = cp.Variable(model.shape, nonneg=True)
        return [cp.abs(model.joint - model.observed) <= size, cp.sum(size) <= 0.08]

    own = sb.bound(POVERTY, tr.Matrix(), sb.Custom(total_variation))
    assert_agree(own, sb.bound(POVERTY, tr.Matrix(), tr.MaxError(0.04)))
    assert "Custom(total_variation)" in repr(own)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_target_may_be_a_ratio_with_many_entries(solver):
    rows = Written(lambda model: sb.Ratio(model.joint, model.origin_shares[:, None]))
    own = sb.bound(POVERTY, rows, tr.UniformError(0.1), solver=solver)
    assert_agree(own, sb.bound(POVERTY, tr.Matrix(), tr.UniformError(0.1)))
    assert own.lower.index.tolist() == [1, 2]


def test_a_target_may_be_a_vector_or_compare_groups():
    shares = sb.bound(POVERTY, Written(lambda model: model.origin_shares), tr.MaxError(0.1))
    assert shares.lower.tolist() == pytest.approx([0.018, 0.782])
    gap = Written(lambda m: m.given({"x": 1}).joint[0, 0] - m.given({"x": 2}).joint[0, 0])
    bounds = sb.bound(GROUPED_POVERTY, gap, tr.MaxError(0.01))
    assert (bounds.lower, bounds.upper) == pytest.approx((0.08, 0.12))


def test_an_unbounded_ratio_has_an_infinite_end_and_no_witness():
    odds = Written(lambda model: sb.Ratio(model.joint[0, 0], model.joint[0, 1]))
    bounds = sb.bound(EVEN, odds, tr.MaxError(0.4))
    assert (bounds.lower, bounds.upper) == pytest.approx((0.25, np.inf))
    with pytest.raises(sb.InputError, match="Nothing attains the upper end"):
        bounds.witness("upper")


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda m: [m.joint[0, 0] * m.joint[1, 1] >= 0.01], "mine holds .* not convex"),
        (lambda m: [cp.norm(m.joint[0]) >= 0.1], "not convex"),
        (lambda m: [m.joint[0, 0] == cp.Variable(boolean=True)], "no integer variable"),
        (lambda m: None, "mine returned None"),
        (lambda m: [True], "returned True"),
        (lambda m: m.joint, "not a cvxpy constraint"),
        (lambda m: [m.jiont >= 0], "model.jiont.*mean 'joint'"),
        (lambda m: [m.given({"x": 1}).jiont >= 0], "jiont.*mean 'joint'"),
        (lambda m: [m.given("x").joint >= 0], "not a mapping"),
        (lambda m: [m.joint[0, 0] >= np.nan], "NaN"),
    ],
)
def test_a_bad_restriction_is_explained(function, message):
    with pytest.raises(sb.InputError, match=message):
        sb.bound(GROUPED_POVERTY, tr.Matrix(), sb.Custom(function, name="mine"))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda m: m.joint[0, 0] / m.origin_shares[0], r"return Ratio\(numerator"),
        (lambda m: 0.5, "not an affine cvxpy expression"),
        (lambda m: sb.Ratio("a", 1), "not an array of numbers"),
        (lambda m: sb.Ratio(m.joint[0, 0], m.joint[0, 0] - 0.3), "can be negative"),
        (lambda m: sb.Ratio(m.joint, np.ones(3)), "shapes that broadcast"),
    ],
)
def test_a_bad_target_is_explained(function, message):
    with pytest.raises(sb.InputError, match=message):
        sb.bound(EVEN, Written(function))


def test_custom_needs_a_function():
    with pytest.raises(sb.InputError, match="function=3 cannot be called"):
        sb.Custom(3)
