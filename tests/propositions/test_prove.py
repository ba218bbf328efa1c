from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import spatial
from sympy import Abs, Max, Min, Rational, oo

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from sharpbounds_solvers import Budget, Cone, meant, project

p11, p12, p13, p22, q, m1, m2, m3 = sympy.symbols("p11 p12 p13 p22 q m1 m2 m3", positive=True)
TERCILES = tr.Table.from_counts(np.ones((3, 3)), fixed_margins=True)
CASE = TERCILES, tr.Cell(1, 1), lambda rate: [tr.MaxError(rate)]
LOWER, UPPER, HAIR = Max(0, p11 - 3 * q / 2), Min(1, p11 + 3 * q / 2), Rational(1, 10_000)
BINS = cef.Bins([0, 20, 60, 100], [10, 20, 30])


@pytest.mark.parametrize(
    "lower",
    [
        LOWER,
        Max(0, p11 - 1.5 * q),
        p11 - Min(p11, 3 * q / 2),
        Max(0, 1 - p12 - p13 - 3 * q / 2, p11 - 2 * q),
        (p11 - 3 * q / 2 + Abs(p11 - 3 * q / 2)) / 2,
        Min(Max(LOWER, p22 - p12), Max(LOWER, p12 - p22)),
    ],
)
def test_a_sharp_claim_is_proved_however_it_is_written(lower):
    verdict = sb.prove(lower, UPPER, *CASE)
    assert (verdict.status, verdict.proved, verdict.counterexample) == ("sharp", True, None)


@pytest.mark.parametrize(
    ("lower", "upper", "status", "side"),
    [
        (Max(0, p11 - 3 * q / 2 * (1 - HAIR)), UPPER, "invalid", "lower"),
        (Max(0, p11 - 1.50015 * q), UPPER, "wider", "lower"),
        (LOWER, UPPER - HAIR**8, "invalid", "upper"),
        (LOWER - HAIR, UPPER - HAIR, "invalid", "upper"),
        (LOWER, p11 + 3 * q / 2, "wider", "upper"),
        (-oo, UPPER, "wider", "lower"),
        # Wrong only on a thin slab, which holds no vertex.
        (LOWER + Max(0, HAIR - Abs(p22 - Rational(2, 7))), UPPER, "invalid", "lower"),
        (LOWER, UPPER + Max(0, HAIR - Abs(p22 - Rational(2, 7))), "wider", "upper"),
    ],
)
def test_a_claim_that_is_slightly_wrong_has_an_exact_counterexample(lower, upper, status, side):
    verdict = sb.prove(lower, upper, *CASE)
    example = verdict.counterexample
    assert (verdict.status, verdict.proved, example.side) == (status, False, side)
    assert all(type(value) is Fraction for value in (*example.values.values(), *example.solver))
    point = {symbol: example.values[symbol.name] for symbol in (p11, p22, q)}
    assert example.solver == (LOWER.subs(point), UPPER.subs(point))
    assert example.formula == (lower.subs(point), upper.subs(point)) != example.solver
    bounds = sb.bound(*example)
    assert (bounds.lower, bounds.upper) == pytest.approx(example.solver, abs=1e-9)


def test_a_long_formula_needs_each_of_its_terms():
    case = TERCILES, tr.Cell(1, 1), lambda rate: [tr.UniformError(rate), tr.Shape()]
    formula = sb.derive(*case)
    assert sb.prove(formula.lower, formula.upper, *case).proved
    verdict = sb.prove(Max(*formula.lower.args[:-1], evaluate=False), formula.upper, *case)
    assert verdict.status == "wider"
    assert sb.bound(*verdict.counterexample).lower > verdict.counterexample.formula[0] + 1e-4


def test_claims_about_means_with_no_limit():
    case = BINS, cef.At(80), [cef.Increasing()]
    assert sb.prove(m2, 2 * m3 - m2, *case).proved
    assert sb.prove(m1, oo, *case).status == "wider"
    example = sb.prove(m2, Min(2 * m3 - m2, 10**6), *case).counterexample
    assert sb.bound(*example).upper > 10**6
    assert sb.prove(m3, oo, BINS, cef.At(100), [cef.Increasing()]).proved
    assert sb.prove(m3, 3 * m3, BINS, cef.At(100), [cef.Increasing()]).gap == np.inf


def test_sampling_never_proves():
    def formula(table, target, restrictions):
        return 0, 1

    case = TERCILES, tr.Cell(1, 1), [tr.MaxError(1)]
    verdict = sb.verify(formula, lambda rng: case, trials=1)
    assert (verdict.status, verdict.proved) == ("sharp", False)


@pytest.mark.parametrize(
    ("lower", "message"),
    [
        (p11 * q, "sums, Max and Min"),
        (sympy.sqrt(2) * q, "sums, Max and Min"),
        (oo, "sums, Max and Min"),
        (float("nan"), "sums, Max and Min"),
        (m1, "uses m1"),
        ("p11", "not a SymPy expression"),
    ],
)
def test_bad_claims(lower, message):
    with pytest.raises(sb.InputError, match=message):
        sb.prove(lower, UPPER, *CASE)


def test_floats_are_read_as_what_was_meant():
    assert meant(0.1 + 0.2) == Fraction(3, 10) and meant(1 - 2 / 3) == Fraction(1, 3)
    assert meant(0.123456789) == Fraction(123456789, 10**9)
    assert meant(1667 / 5003) == Fraction(1667, 5003) and meant(1e-30) == Fraction(1, 10**30)
    assert meant(1 / 3 + 1e-10) is meant(np.pi) is meant(2**0.5) is None


@pytest.mark.parametrize("size", [3, 10**12])
def test_projection_finds_the_facets_that_qhull_does(size):
    """The mixtures of some points, with the weights projected out. Small ones have many ties."""
    points = np.random.default_rng(0).integers(-size, size, (25, 4), endpoint=True)
    mixture = np.hstack([np.vstack([np.ones(25, int), points.T]), -np.eye(5, dtype=int)])
    rows = np.vstack([mixture, -mixture, np.eye(25, 30, dtype=int)]).astype(object)
    cone = project(rows, Cone.of(np.eye(1, 5, dtype=int), Budget(1e10)), id)
    hull = spatial.ConvexHull(points / size)
    assert len(cone.needed()[1]) == len(np.unique(hull.equations.round(9) + 0, axis=0))
    assert {tuple(ray[1:]) for ray in cone.rays} == set(map(tuple, points[hull.vertices].tolist()))
