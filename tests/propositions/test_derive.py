import itertools
import pickle
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import sympy
from scipy import optimize, stats
from sympy import Max, Min, Rational

import sharpbounds as sb
from sharpbounds import cef, moments
from sharpbounds import transition as tr

p11, p12, p21, p22, p33, q, m1, m2, m3 = sympy.symbols("p11 p12 p21 p22 p33 q m1 m2 m3")
FIRST, MONOTONE = tr.Cell(1, 1), [cef.Increasing(), cef.Range(0, 100)]
UNEQUAL = [[500, 170, 31], [231, 533, 236], [86, 221, 1693]]


def fixed(counts, **options):
    return tr.Table.from_counts(counts, fixed_margins=True, **options)


def equal(classes):
    return fixed(np.ones((classes, classes)))


def arbitrary(rate):
    return [tr.MaxError(rate)]


def with_the_margins_of(table, rng, corners):
    """A mixture of so many vertices of the tables with these margins."""
    (rows, columns), margins = table.shape, np.append(table.origin_shares, table.destination_shares)
    totals = np.vstack([np.repeat(np.eye(rows), columns, axis=1), np.tile(np.eye(columns), rows)])
    costs = rng.normal(size=(corners, rows * columns)) - np.eye(rows, columns).ravel()
    vertices = [optimize.linprog(cost, A_eq=totals, b_eq=margins).x.clip(0) for cost in costs]
    return fixed((rng.dirichlet(np.ones(corners)) @ vertices).reshape(table.shape))


def ends_or_nan(solve):
    try:
        found = solve()
    except sb.RefutedError:
        return np.nan, np.nan
    return (found.lower, found.upper) if isinstance(found, sb.Bounds) else found


def assert_agrees(formula, data, target, restrictions, rate=None, tolerance=1e-7):
    listed = restrictions if rate is None else restrictions(rate)
    solved = ends_or_nan(lambda: sb.bound(data, target, listed, method="solver"))
    assert ends_or_nan(lambda: formula(data, rate)) == pytest.approx(
        solved, abs=tolerance, nan_ok=True
    )
    return not np.isnan(solved[0])


@pytest.mark.parametrize(
    ("classes", "restrictions", "floor", "reach"),
    [
        (2, lambda rate: [tr.MaxError(rate), tr.Shape()], Rational(1, 2), q),
        (3, arbitrary, 0, 3 * q / 2),
        (4, arbitrary, 0, 2 * q),
        (4, lambda rate: [tr.UniformError(rate)], 0, q),
    ],
)
def test_the_short_reference_formulas(classes, restrictions, floor, reach):
    formula = sb.derive(equal(classes), FIRST, restrictions)
    assert (formula.lower, formula.upper) == (Max(floor, p11 - reach), Min(1, p11 + reach))
    assert formula.conditions == ((2 * p11 + 2 * q >= 1,) if floor else ())
    assert formula.proved


def test_the_sharp_form_of_proposition_5():
    formula = sb.derive(equal(3), FIRST, lambda rate: [tr.UniformError(rate), tr.Shape()])
    block = p11 + p12 + p21 + p22
    assert len(formula.lower.args) == 24
    assert set(formula.upper.args) == {
        1,
        p11 + q,
        2 * p11 + 2 * p12 + 2 * q - 1,
        2 * p11 + 2 * p21 + 2 * q - 1,
        2 * p22 + 2 * q,
        4 * block + 4 * q - 5,
        block + 3 * p22 + 4 * q - 2,
    }


@pytest.mark.parametrize(
    ("form", "target", "others", "terms"),
    [
        (equal(3), FIRST, [tr.Shape()], (83, 24)),
        (fixed(UNEQUAL), tr.Cell(3, 2), [tr.MaxJump(1)], None),
        (fixed([[5, 1, 2], [1, 3, 7]]), tr.Linear([[1, 0.1, -2], [0, 3, 1 / 3]]), [], None),
        (
            equal(3),
            tr.Shorrocks(),
            [sb.Custom(lambda m: [cp.abs(m.joint[0, 1] - 0.1) <= 0.05])],
            None,
        ),
    ],
)
def test_formulas_agree_with_the_solver_inside_and_at_corners(form, target, others, terms):
    def restrictions(rate):
        return [tr.MaxError(rate), *others]

    formula, rng = sb.derive(form, target, restrictions), np.random.default_rng(0)
    assert terms in (None, (len(formula.lower.args), len(formula.upper.args)))
    fitted = [
        assert_agrees(formula, with_the_margins_of(form, rng, corners), target, restrictions, rate)
        for corners, rate in itertools.product((1, 4), (0, 0.07, 0.3, 1))
    ]
    assert sum(fitted) >= 3


def test_groups_and_free_margins_keep_their_origin_shares():
    def restrictions(rate):
        return [tr.MaxError(rate), tr.IndependentError(), tr.LevelSet("x")]

    table = fixed([[[6, 2], [3, 9]], [[8, 4], [3, 5]]], groups=["x"])
    formula = sb.derive(table, tr.Cell(1, 1, given={"x": 2}), restrictions)
    assert "p11_2" in formula.symbols
    fitted = [
        assert_agrees(formula, table, tr.Cell(1, 1, given={"x": 2}), restrictions, rate)
        for rate in (0, 0.2)
    ]
    assert fitted == [False, True]
    formula = sb.derive(tr.Table.from_counts([[3, 1], [2, 4]]), tr.Bartholomew(), arbitrary)
    assert assert_agrees(
        formula, tr.Table.from_counts([[0, 4], [1, 5]]), tr.Bartholomew(), arbitrary, 0.1
    )


def test_a_formula_names_the_cell_that_it_bounds():
    assert sb.derive(equal(3), tr.Cell(3, 3), arbitrary).upper == Min(1, p33 + 3 * q / 2)


def test_q_as_a_plain_number_and_the_data_as_numbers():
    def restrictions(rate):
        return sb.Custom(
            lambda m: [cp.abs(m.matrix[0, 0] - m.table.matrix[0, 0]) <= 0.1 + rate / 3]
        )

    formula = sb.derive(equal(3), FIRST, restrictions)
    assert formula.lower == Max(0, p11 - q / 3 - Rational(1, 10))
    assert sb.derive(equal(3), FIRST, [tr.MaxError(0.1)]).upper == Min(1, p11 + Rational(3, 20))
    half = sb.derive(equal(2), FIRST, lambda rate: tr.MaxError(1 - rate / 2))
    assert half.title == "Sharp bounds on Cell(1, 1) under MaxError(1 - 0.5*q)"


def test_bins_give_the_propositions_of_asher_novosad_and_rafkin():
    bins = cef.Bins([0, 100 / 3, 57.3, 100], [20, 40, 60])
    # The middle bin has a share w of its width below 40.
    w = (40 - Rational(100, 3)) / (Rational(573, 10) - Rational(100, 3))
    formula = sb.derive(bins, cef.At(40), MONOTONE)
    assert formula.lower == Max(m1, (m2 - (1 - w) * m3) / w)
    assert formula.upper == Min(m3, (m2 - w * m1) / (1 - w))
    assert {c.gts - c.lts for c in formula.conditions} == {m1, m2 - m1, m3 - m2, 100 - m3}
    assert sb.derive(bins, cef.At(80), []).upper == sympy.oo
    capped = sb.derive(
        bins,
        cef.At(100),
        lambda top: [cef.Increasing(), cef.Range(0, top)],
        q_range=(0, np.inf),
    )
    assert (capped.lower, capped.upper) == (m3, q)


@pytest.mark.parametrize(
    ("target", "law"),
    [
        (cef.At(50), None),
        (cef.Mean(30, 45.5), None),
        (cef.Mean(10, 70), stats.beta(2, 3, scale=100)),
        (cef.Mean(10, 70), stats.norm(40, 30)),
    ],
)
def test_bins_agree_with_the_solver(target, law):
    edges, rng = [0, 25, 50, 80, 100], np.random.default_rng(1)
    formula = sb.derive(cef.Bins(edges, [1, 2, 3, 4], distribution=law), target, MONOTONE)
    for means in (np.sort(rng.uniform(0, 100, 4)), [0, 0, 30, 100], [20, 70, 70, 99]):
        bins = cef.Bins(edges, means, distribution=law)
        assert assert_agrees(formula, bins, target, MONOTONE, tolerance=1e-6)


def test_a_binary_instrument_gives_the_bounds_of_balke_and_pearl():
    kinds = list(itertools.product((0, 1), repeat=4))
    cells = itertools.product((0, 1), repeat=3)
    response = np.array([[t[z] == d and t[2 + d] == y for t in kinds] for z, d, y in cells], float)
    gain = np.array([t[3] - t[2] for t in kinds])

    def instrument(model):
        types = model.unknown("types", 16)
        return [types >= 0, response @ types == cp.vec(model.observed, order="C")]

    effect = sb.CustomTarget(lambda model: gain @ model.unknown("types", 16))
    trial = moments.Moments.from_counts([[74, 11514, 0, 0], [34, 2385, 12, 9663]])
    formula = sb.derive(trial, effect, [sb.Custom(instrument)])
    assert [len(formula.lower.args), len(formula.upper.args), len(formula.conditions)] == [8, 8, 4]
    assert formula(trial) == pytest.approx((-0.1946, 0.0054), abs=5e-5)
    lipid = moments.Moments([[0.919, 0.081, 0, 0], [0.315, 0.073, 0.139, 0.473]])
    assert formula(lipid) == pytest.approx((0.392, 0.780))
    assert sb.derive(lipid, effect, [sb.Custom(instrument)])(lipid) == pytest.approx((0.392, 0.780))
    for counts in np.random.default_rng(2).integers(0, 3, (8, 2, 4)) ** 3 + [0, 0, 0, 1]:
        assert_agrees(formula, moments.Moments.from_counts(counts), effect, [sb.Custom(instrument)])


def test_an_unknown_of_any_size_and_data_that_must_meet_an_equation():
    def split(model):
        x, (first, second, total) = model.unknown("x"), model.observed
        return [x >= first / 3, 7 * x <= second + 0.1, first + second == total]

    x = sb.CustomTarget(lambda model: model.unknown("x"))
    formula = sb.derive(moments.Moments([0, 0, 0]), x, [sb.Custom(split)])
    assert formula(moments.Moments([3e6, 14e6 - 0.1, 17e6 - 0.1])) == pytest.approx((1e6, 2e6))
    for values in ([3, 7, 11], [3, 7, 9], [3, 6, 9]):
        with pytest.raises(sb.RefutedError):
            formula(moments.Moments(values))


def test_margins_that_are_no_fractions_give_a_formula_that_is_not_called_proved():
    table = fixed(np.random.default_rng(0).random((3, 3)) + 2 * np.eye(3))
    formula = sb.derive(table, FIRST, arbitrary)
    assert not formula.proved and "not proved" in repr(formula)
    assert len(formula.lower.args) == len(formula.upper.args) == 2 and not formula.conditions
    assert assert_agrees(formula, table, FIRST, arbitrary, 0.1)
    with pytest.raises(sb.InputError, match="no short fraction"):
        sb.prove(formula.lower, formula.upper, table, FIRST, arbitrary)


def custom(constraint):
    return lambda rate: [tr.MaxError(0.5), sb.Custom(lambda m: [constraint(m, rate)])]


@pytest.mark.parametrize(
    ("data", "target", "restrictions", "reason"),
    [
        (tr.Table.from_counts(UNEQUAL), FIRST, arbitrary, "divides by an unknown"),
        (tr.Table.from_counts(UNEQUAL), tr.Shorrocks(), arbitrary, "multiplies unknowns"),
        (equal(3), tr.Matrix(), arbitrary, "9 entries"),
        (equal(3), tr.ExitTime(1), arbitrary, "increasing function"),
        (equal(6), FIRST, arbitrary, "26 free symbols"),
        (fixed([[1, 1], [0, 0]]), FIRST, arbitrary, "empty"),
        (equal(2), FIRST, lambda rate: [tr.MaxError(rate**2)], "not linear"),
        (equal(2), FIRST, lambda rate: [tr.MaxError(min(rate, 0.9999))], "not linear"),
        (equal(2), FIRST, lambda rate: [tr.MaxError(rate)] * (rate > 0), "number of its"),
        (equal(2), FIRST, custom(lambda m, r: r * m.joint[0, 0] <= 0.3), "multiply an unknown"),
        (equal(2), FIRST, custom(lambda m, r: cp.norm(m.joint[0]) <= r), "curved"),
        (
            equal(3),
            FIRST,
            custom(lambda m, r: m.matrix[0, 0] <= min(m.table.matrix[1, 2], 0.999)),
            "not linear",
        ),
        (cef.Bins([0, 50, 100], [1, 2]), cef.At(9), [*MONOTONE, cef.Curvature(1)], "curvature"),
        (cef.Bins([0, 50, 100], [1, 2]), cef.Gradient(), MONOTONE, "curve with the means"),
        (cef.JointBins([[3, 1], [1, 3]]), cef.Mean(0, 50), [], "gives no form"),
    ],
)
def test_a_problem_outside_the_class_is_refused_with_the_reason(data, target, restrictions, reason):
    with pytest.raises(sb.InputError, match=f"{reason}.*verify"):
        sb.derive(data, target, restrictions)


@pytest.mark.parametrize(("limit", "value"), [("TERMS", 20), ("STEPS", 5e6)])
def test_a_derivation_stops_at_its_limits(limit, value, monkeypatch):
    monkeypatch.setattr(f"sharpbounds.proofs._limits.{limit}", value)
    with pytest.raises(sb.InputError, match=r"terms.*verify"):
        sb.derive(equal(3), FIRST, lambda rate: [tr.MaxError(rate), tr.Shape()])


def test_restrictions_that_no_data_meet():
    with pytest.raises(sb.RefutedError, match="No data"):
        sb.derive(equal(2), FIRST, [sb.Custom(lambda m: [m.matrix[0, 0] >= 2])])


def test_using_a_formula():
    formula = sb.derive(equal(2), FIRST, lambda rate: [tr.MaxError(rate), tr.Shape()])
    table = fixed([[4, 6], [6, 4]])
    assert pickle.loads(pickle.dumps(formula))(table, Fraction(1, 5)) == pytest.approx((0.5, 0.6))
    assert "lower = max(1/2, p11 - q)\nupper = min(1, p11 + q)" in repr(formula)
    assert formula.to_latex().endswith(f"{formula._repr_latex_()}\n")
    assert r"\text{lower} &= \max\bigl\{\frac{1}{2},\; p_{11} - q\bigr\}" in formula.to_latex()
    with pytest.raises(sb.RefutedError, match=r"2\*p11 \+ 2\*q >= 1"):
        formula(table, 0.05)
    for data, rate, message in (
        (table, None, "q=None"),
        (table, 20, "q_range"),
        (equal(3), 0.1, "not for one of the 3 × 3"),
        (fixed([[4, 6], [6, 5]]), 0.1, "fixed margins"),
        (tr.Table.from_counts([[4, 6], [6, 4]]), 0.1, "free margins"),
        ([[4, 6], [6, 4]], 0.1, "this list"),
    ):
        with pytest.raises(sb.InputError, match=message):
            formula(data, rate)
