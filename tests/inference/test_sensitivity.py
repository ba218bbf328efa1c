"""With fixed terciles the ends of p₁₁ are 0.683 ± 1.5 q, until the upper one reaches 1."""

import math

import numpy as np
import pytest

import sharpbounds as sb
import sharpbounds_solvers
from sharpbounds import cef
from sharpbounds import transition as tr
from transition.cases import GROUPED_TERCILES, TERCILES

ONE_BIN = cef.Bins([0, 50, 100], [50, 50])


def capped(q):
    return [tr.MaxError(q)]


def level_set(q):
    return [tr.MaxError(q), tr.IndependentError(), tr.LevelSet("x")]


@pytest.fixture
def compiles(monkeypatch):
    calls, original = [], sharpbounds_solvers.compile_constraints
    monkeypatch.setattr(
        sharpbounds_solvers, "compile_constraints", lambda *a: calls.append(1) or original(*a)
    )
    return calls


def test_error_rates_share_one_compile(compiles):
    rates = np.linspace(0, 0.2, 9)
    frame = sb.sensitivity(TERCILES, tr.Cell(1, 1), capped, rates, method="solver")
    np.testing.assert_allclose(frame[["lower", "upper"]], 0.683 + 1.5 * np.outer(rates, [-1, 1]))
    assert frame["value"].tolist() == rates.tolist()
    assert len(compiles) == 1


def test_curvatures_need_no_compile(compiles):
    # With equal means the largest Y(50) is on a parabola: 50 + c × 50² / 6.
    caps = np.array([0.001, 0.002, 0.004, 0.008])
    frame = sb.sensitivity(ONE_BIN, cef.At(50), lambda c: [cef.Curvature(c)], caps)
    np.testing.assert_allclose(frame["upper"] - 50, caps * 2500 / 6, rtol=1e-3)
    assert not compiles


def test_refuted_values_are_marked():
    frame = sb.sensitivity(GROUPED_TERCILES, tr.Cell(1, 1), level_set, [0.05, 0.2])
    assert frame["status"].tolist() == ["refuted", "ok"]
    np.testing.assert_allclose(frame["upper"], [np.nan, 0.9155], atol=5e-5)


@pytest.mark.parametrize(
    ("threshold", "rate"), [(0.5, 0.122), (0.683, 0), (0.8, 0.078), (1.5, math.inf)]
)
def test_breakdown_of_the_error_rate(threshold, rate):
    assert sb.breakdown(TERCILES, tr.Cell(1, 1), capped, threshold) == pytest.approx(rate, abs=1e-7)


def test_breakdown_of_one_entry_without_recompiling(compiles):
    found = sb.breakdown(TERCILES, tr.Matrix(), capped, 0.5, entry=(1, 1), method="solver")
    assert found == pytest.approx(0.122, abs=1e-7)
    assert len(compiles) == 1


def test_breakdown_of_the_curvature():
    found = sb.breakdown(ONE_BIN, cef.At(50), lambda c: [cef.Curvature(c)], 52)
    assert found == pytest.approx(2 * 6 / 2500, rel=1e-3)


def test_breakdown_passes_over_refuted_values():
    assert sb.breakdown(GROUPED_TERCILES, tr.Cell(1, 1), level_set, 0.475) == pytest.approx(
        0.2, abs=1e-4
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.sensitivity(TERCILES, tr.Cell(1, 1), capped(0.1), [0.1]), "lambda q"),
        (lambda: sb.sensitivity(TERCILES, tr.Cell(1, 1), capped, []), "values"),
        (lambda: sb.sensitivity(TERCILES, tr.Cell(1, 1), capped, [10, 20]), "0.1"),
        (lambda: sb.breakdown(TERCILES, tr.Matrix(), capped, 0.5), "entry"),
        (lambda: sb.breakdown(TERCILES, tr.Cell(1, 1), capped, 0.5, bracket=(1, 0)), "bracket"),
    ],
)
def test_bad_input_names_the_fix(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()
