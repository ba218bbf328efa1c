"""A constraint is imposed as it was written, or refused."""

import sys

import cvxpy as cp
import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from sharpbounds_solvers import Program

INF, NAN = np.inf, np.nan
TABLE = tr.Table.from_counts([[6, 4], [10, 80]])
BINS = cef.Bins([0, 50, 100], [40, 60])


class PoorTwice(sb.Target):
    def expression(self, model):
        return model.joint[0, 0]


def ends(constraints, target=None):
    """With no further constraint, the share that is poor twice is in [0.01, 0.11]."""
    rules = [tr.MaxError(0.05), sb.Custom(lambda model: constraints(model.joint[0, 0]))]
    bounds = sb.bound(TABLE, target or PoorTwice(), rules)
    return bounds.lower, bounds.upper


def given(constraints, shape=(), **attributes):
    return lambda p: constraints(p, cp.Variable(shape, **attributes))


# Each leaves [0.05, 0.07].
SAME_SET = {
    "idle twin": lambda p: [p >= 0.05, p <= INF, p <= 0.07, p >= -INF],
    "idle entries": lambda p: [cp.hstack([p, -p, p]) <= np.array([0.07, -0.05, INF])],
    "idle under an atom": lambda p: [cp.abs(p - 0.06) <= 0.01, cp.norm(cp.hstack([p, p])) <= INF],
    "far limit": lambda p: [p >= 0.05, p <= 1e30, p <= 0.07],
    "NonNeg": lambda p: [cp.NonNeg(p - 0.05), cp.NonNeg(0.07 - p)],
    "Zero": given(lambda p, x: [cp.Zero(p - x)], bounds=[0.05, 0.07]),
    "SOC": lambda p: [cp.SOC(cp.Constant(0.01), cp.hstack([p - 0.06]))],
    "PSD": lambda p: [cp.bmat([[0.01, p - 0.06], [p - 0.06, 0.01]]) >> 0],
    "ExpCone": lambda p: [cp.ExpCone(p, cp.Constant(1), cp.Constant(np.exp(0.07))), p >= 0.05],
    "PowCone3D": lambda p: [cp.PowCone3D(0.01, 0.01, p - 0.06, 0.3)],
    "exact power": lambda p: [cp.power(p, np.pi, approx=False) <= 0.07**np.pi, p >= 0.05],
    "log": lambda p: [cp.log(p) >= np.log(0.05), cp.sqrt(0.07 - p) >= 0],
    "Parameter": lambda p: [cp.Parameter(value=2.0) * p >= 0.1, p <= cp.Parameter(value=0.07)],
    "nonpos": given(lambda p, x: [p == 0.07 + x, x >= -0.02], nonpos=True),
    "open bounds": given(
        lambda p, x: [p == x[0], p == x[1]],
        2,
        bounds=[np.array([0.05, -INF]), np.array([INF, 0.07])],
    ),
    "symmetric": given(
        lambda p, x: [x[0, 1] == p, cp.abs(x[1, 0] - 0.06) <= 0.01], (2, 2), symmetric=True
    ),
    "PSD variable": given(
        lambda p, x: [x[0, 1] == p - 0.06, cp.trace(x) <= 0.02], (2, 2), PSD=True
    ),
    "diag": given(lambda p, x: [cp.abs(p - 0.06) <= 0.01 + x[0, 1]], (2, 2), diag=True),
    "three axes": given(lambda p, x: [x[1, 0, 2] == p, x >= 0.05, x <= 0.07], (2, 2, 3)),
}
IN_UNITS = {
    "row": lambda k: lambda p: [k * p >= k * 0.05, k * p <= k * 0.07],
    "variable": lambda k: given(lambda p, x: [p == 0.05 + x / k, x <= 0.02 * k], nonneg=True),
    "bounds": lambda k: given(lambda p, x: [k * p == x], bounds=[0.05 * k, 0.07 * k]),
    "inequalities": lambda k: given(lambda p, x: [p <= x / k, x <= 0.07 * k, p >= 0.05]),
    "chain": lambda k: given(
        lambda p, x: [x[0] == k * p, x[1] == x[0] / 3, cp.abs(x[1] - 0.02 * k) <= k / 300], 2
    ),
    "mixed": lambda k: given(
        lambda p, x: [x[0] == k * p, x[1] == p, x[0] >= k / 20, x[1] <= 0.07], 2
    ),
    "abs": lambda k: lambda p: [cp.abs(k * (p - 0.06)) <= 0.01 * k],
    "norm": lambda k: given(lambda p, x: [p == 0.06 + x[0] / k, cp.norm(x) <= 0.01 * k], 2),
    "square": lambda k: lambda p: [cp.square(k * (p - 0.06)) <= (0.01 * k) ** 2],
    "squares": lambda k: given(
        lambda p, x: [p == 0.06 + x[0] / k, cp.sum_squares(x) <= k * k / 1e4], 2
    ),
    "root": lambda k: lambda p: [cp.sqrt(k**0.4 * p) >= np.sqrt(k**0.4 * 0.05), p <= 0.07],
    "log": lambda k: lambda p: [cp.log(k * p) >= np.log(k * 0.05), p <= 0.07],
}
REFUSED = {
    "impossible limit": lambda p: [p <= -INF],
    "infinite equation": lambda p: [p == INF],
    "impossible under an atom": lambda p: [cp.abs(p) <= -INF],
    "infinite cone": lambda p: [cp.SOC(cp.Constant(1), cp.hstack([p, INF]))],
    "infinity on both sides": lambda p: [p + INF <= INF],
    "infinite coefficient": lambda p: [INF * p <= 1],
    "division by zero": lambda p: [p / 0 <= 1],
    "NaN": lambda p: [p <= NAN],
    "NaN under an atom": lambda p: [cp.maximum(p, NAN) <= 1],
    "limit read as infinite": given(lambda p, x: [p + x >= 1e25, x <= p, x >= 0]),
    "root that loses its digits": lambda p: [cp.sqrt(1e-14 * (0.07 - p)) >= 0],
    "faint term behind an equation": given(
        lambda p, x: [p <= 0.05 + x[0] / 1e13, x[0] == x[1] + p, x[1] >= 0], 2
    ),
    "tiny falsehood": lambda p: [0 * p >= 1e-12],
    "FiniteSet": lambda p: [cp.FiniteSet(p, [0.04, 0.06])],
    "hidden FiniteSet": lambda p: [cp.transforms.indicator([cp.FiniteSet(p, [0.04, 0.06])]) <= 0],
    "PowConeND": lambda p: [cp.PowConeND(cp.hstack([p, p, p]), cp.Constant(0.05), np.ones(3) / 3)],
    "quadrature": lambda p: [cp.RelEntrConeQuad(p, p + 1, p, 2, 2)],
    "rounded exponent": lambda p: [cp.power(p, 1.0001) <= 0.07],
    "boolean": given(lambda p, x: [p == x / 20], boolean=True),
    "some integers": given(lambda p, x: [p == x[0] / 20], 2, integer=[(0,)]),
    "complex": given(lambda p, x: [p == cp.real(x)], complex=True),
    "empty Parameter": lambda p: [p <= cp.Parameter()],
    "product": lambda p: [p * p >= 0.0025],
    "quotient": lambda p: [p / (1 - p) <= 0.07],
}


@pytest.mark.filterwarnings("ignore:The problem has an expression with dimension")
@pytest.mark.parametrize("name", SAME_SET)
def test_each_way_to_write_a_set_gives_its_ends(name):
    assert ends(SAME_SET[name]) == pytest.approx((0.05, 0.07), abs=2e-7)


@pytest.mark.parametrize("unit", [1e-12, 1e-5, 1e6, 1e15])
@pytest.mark.parametrize("name", IN_UNITS)
def test_units_do_not_matter(name, unit):
    assert ends(IN_UNITS[name](unit)) == pytest.approx((0.05, 0.07), abs=2e-7)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_imposed_is_refused(name):
    with pytest.raises(sb.InputError):
        ends(REFUSED[name])


def test_a_variable_that_nothing_stops_reaches_a_row_however_faintly():
    free = given(lambda p, x: [p <= 0.05 + x / 1e13], nonneg=True)
    assert ends(free) == pytest.approx((0.01, 0.11))


def test_an_infinite_limit_leaves_its_twin_on_bins():
    both = sb.Custom(lambda model: [model.mean(0, 20) >= 25, model.mean(0, 20) <= INF])
    bounds = sb.bound(BINS, cef.Mean(0, 20), [cef.Increasing(), cef.Range(0, 100), both])
    assert (bounds.lower, bounds.upper) == pytest.approx((25, 40))


@pytest.mark.parametrize("fault", ["missing", "raises", "changed"])
def test_the_public_route_serves_when_cvxpys_internals_change(monkeypatch, fault):
    from cvxpy.cvxcore.python import canonInterface

    honest = canonInterface.get_problem_matrix

    def changed(*arguments):
        if sys._getframe(1).f_globals["__name__"].startswith("cvxpy"):
            return honest(*arguments)
        return honest() if fault == "raises" else -honest(*arguments)

    if fault == "missing":
        monkeypatch.setitem(sys.modules, "cvxpy.lin_ops.lin_op", None)
    else:
        monkeypatch.setattr(canonInterface, "get_problem_matrix", changed)
    assert ends(SAME_SET["idle twin"]) == pytest.approx((0.05, 0.07))


@pytest.mark.parametrize("name", ["idle twin", "SOC", "PSD variable", "log"])
def test_a_constraint_lost_on_the_way_is_an_error(monkeypatch, name):
    honest = Program.tidied

    def forgetful(program):
        mine = np.array(["Custom" in row or "lambda" in row for row in program.row_names], bool)
        lower, upper = (
            np.where(mine, -INF, program.row_lower),
            np.where(mine, INF, program.row_upper),
        )
        return honest(program.replace(row_lower=lower, row_upper=upper, cones=None))

    monkeypatch.setattr(Program, "tidied", forgetful)
    with pytest.raises(sb.SharpBoundsError, match="misses"):
        ends(SAME_SET[name])


@pytest.mark.parametrize("huge", [1e3, 1e8, 1e10, 1e13])
def test_a_term_beside_a_huge_one_is_not_lost(huge):
    def switched_off(model):
        return [model.joint[0, 0] <= 0.07 + huge * model.joint[0, 1], model.joint[0, 1] == 0]

    try:
        bounds = sb.bound(TABLE, PoorTwice(), [tr.MaxError(0.05), sb.Custom(switched_off)])
    except sb.InputError as error:
        assert huge > 1e6 and "closer in size" in str(error)
    else:
        assert bounds.upper == pytest.approx(0.07)


def test_a_parameter_is_read_again_for_each_problem():
    cap = cp.Parameter()
    rules = [tr.MaxError(0.05), sb.Custom(lambda model: [model.joint[0, 0] <= cap])]

    def capped(value):
        cap.value = value
        return rules

    found = sb.breakdown(TABLE, PoorTwice(), capped, 0.08, bracket=(0.02, 0.1))
    assert found == pytest.approx(0.08)


@pytest.mark.parametrize("unit", [1e-14, 1e14])
def test_unknowns_and_targets_may_be_in_any_unit(unit):
    def rule(model):
        amounts = model.unknown("amounts", 2)
        return [amounts >= 0, cp.sum(amounts) == unit * model.joint[0, 0]]

    target = sb.CustomTarget(lambda model: model.unknown("amounts", 2) @ np.array([1, 2]))
    bounds = sb.bound(TABLE, target, [tr.MaxError(0.05), sb.Custom(rule)])
    assert (bounds.lower / unit, bounds.upper / unit) == pytest.approx((0.01, 0.22))


def test_a_faint_term_of_a_target_can_make_it_unbounded():
    target = sb.CustomTarget(lambda model: model.joint[0, 0] + model.unknown("x") / 1e13)
    bounds = sb.bound(TABLE, target, [tr.MaxError(0), sb.Custom(lambda m: [m.unknown("x") >= 1])])
    assert (bounds.lower, bounds.upper) == pytest.approx((0.06, INF))


@pytest.mark.parametrize("unit", [1e-14, 1e14])
def test_a_ratio_may_be_in_any_unit(unit):
    odds = sb.CustomTarget(lambda m: sb.Ratio(unit * m.joint[0, 0], unit * (1 - m.joint[0, 0])))
    assert ends(SAME_SET["NonNeg"], odds) == pytest.approx((5 / 95, 7 / 93))
