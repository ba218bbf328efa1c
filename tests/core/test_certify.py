from fractions import Fraction

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import cef, moments
from sharpbounds import transition as tr
from sharpbounds_solvers._backends.base import Answer
from sharpbounds_solvers._backends.highs import Highs

TERCILES = tr.Table.from_counts([[6, 3, 1], [3, 4, 3], [1, 3, 6]], fixed_margins=True)
FREE = tr.Table.from_counts([[20, 8, 2], [8, 24, 8], [2, 8, 20]])
BINS, MONOTONE = cef.Bins([0, 50, 100], [40, 60]), [cef.Increasing(), cef.Range(0, 100)]
NOISE = np.random.default_rng(0).random((4, 4)) + 3 * np.eye(4)
NOISY_BINS = cef.Bins.from_shares(NOISE[0], np.sort(NOISE[1]) * 5 + 30)


@pytest.mark.parametrize(
    ("data", "target", "restrictions", "ends"),
    [
        (TERCILES, tr.Cell(1, 1), [tr.MaxError(0.2)], ("3/10", "9/10")),
        (TERCILES, tr.Cell(1, 3), [tr.MaxError(0.2), tr.Shape()], ("0", "1/3")),
        (TERCILES, tr.ExitTime(1), [tr.MaxError(0.2)], ("10/7", "10")),
        (FREE, tr.Cell(1, 1), [tr.UniformError(0.15)], ("1/2", "5/6")),
        (BINS, cef.Mean(10, 40), MONOTONE, ("35", "50")),
    ],
)
def test_short_fractions_give_the_exact_ends(data, target, restrictions, ends):
    certified = sb.bound(data, target, restrictions).certify()
    assert certified == tuple(map(Fraction, ends)) and {*map(type, certified)} == {Fraction}


@pytest.mark.parametrize(
    ("data", "target", "restrictions"),
    [
        (
            tr.Table.from_counts(NOISE, fixed_margins=True),
            tr.Matrix(),
            [tr.MaxError(0.3), tr.Shape()],
        ),
        (tr.Table.from_counts(NOISE), tr.Matrix(), [tr.MaxError(0.05)]),
        (tr.Table.from_counts(NOISE), tr.Cell(2, 2), [tr.MaxError(0.4)]),
        (NOISY_BINS, cef.Envelope(5), [cef.Increasing()]),
    ],
)
def test_any_other_numbers_give_ends_within_rounding(data, target, restrictions):
    bounds = sb.bound(data, target, restrictions)
    for end, reported in zip(bounds.certify(), (bounds.lower, bounds.upper), strict=True):
        assert np.array(end, dtype=float) == pytest.approx(np.array(reported), abs=1e-9)
        assert all(type(value) is Fraction or np.isinf(value) for value in np.ravel(end))


def test_a_curvature_cap_is_certified_on_its_relaxation():
    bounds = sb.bound(BINS, cef.At(20), [*MONOTONE, cef.Curvature(0.02)])
    (lower, upper), (least, most) = bounds.certify(), bounds.attained
    assert least - 0.02 < lower <= least and most <= upper < most + 0.02


def test_wrong_multipliers_never_give_an_invalid_end(monkeypatch):
    """x + y is 1/3 and y is at least -1/7, so x is at most 10/21."""

    def split(model):
        x, y = model.unknown("x"), model.unknown("y")
        return [x + y == model.observed[0], y >= -1 / 7, y <= 1]

    x = sb.CustomTarget(lambda model: model.unknown("x"))
    bounds, honest = sb.bound(moments.Moments([1 / 3]), x, [sb.Custom(split)]), Highs.minimise

    def careless(self, cost):
        answer = honest(self, cost)
        return Answer(answer.status, answer.point, np.array(answer.duals) * (1 - 1e-7 * np.pi))

    monkeypatch.setattr(Highs, "minimise", careless)
    lower, upper = bounds.certify()
    assert 0 <= Fraction(-2, 3) - lower < 1e-6 and 0 <= upper - Fraction(10, 21) < 1e-6


@pytest.mark.filterwarnings("ignore::sharpbounds.MisfitWarning")
@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        ((TERCILES, tr.Cell(1, 1), [tr.MaxError(0.1)]), {"method": "published"}, "published"),
        ((FREE, tr.Shorrocks(), [tr.MaxError(0)]), {}, "multiplies unknowns"),
        ((cef.Bins([0, 50, 100], [60, 40]), cef.At(9), MONOTONE), {}, "least squares"),
    ],
)
def test_what_is_not_a_linear_program_is_refused(case, options, message):
    bounds = sb.bound(*case, **options)
    with pytest.raises(sb.InputError, match=message):
        bounds.certify()
