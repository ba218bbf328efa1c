import pickle

import numpy as np
import pytest
from scipy import stats

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from sharpbounds.propositions._draws import Recorder

CELL = tr.Cell(1, 1)


def random_table(rng):
    counts = rng.integers(1, 500, (2, 2))
    return tr.Table.from_counts(counts), CELL, [tr.MaxError(rng.uniform(0, 0.3))]


def moving(share):
    """Proposition 3, with `share` of the error rate moved within the row. It is right at 1."""

    def formula(table, target, restrictions):
        reach = share * restrictions[0].q * np.array([-1, 1])
        return np.clip((table.joint[0, 0] + reach) / table.origin_shares[0], 0, 1)

    return formula


def test_a_right_formula_is_sharp_and_the_verdict_says_what_that_means():
    verdict = sb.verify(moving(1), random_table, trials=20, rng=0)
    assert (verdict.status, verdict.counterexample, verdict.gap) == ("sharp", None, 0)
    assert (verdict.compared, verdict.corners, verdict.failures) == (20, 5, 0)
    assert "no counterexample was found" in repr(verdict)


@pytest.mark.parametrize(
    ("share", "status"), [(2, "wider"), (1.001, "wider"), (0.999, "invalid"), (0.5, "invalid")]
)
def test_a_wrong_formula_gets_a_round_counterexample_that_reproduces(share, status):
    verdict = sb.verify(moving(share), random_table, trials=8, rng=1)
    example = verdict.counterexample
    assert verdict.status == status
    assert example.formula == pytest.approx(moving(share)(*example))
    assert example.solver == pytest.approx(moving(1)(*example))
    assert example.gap >= verdict.gap / 4
    assert example.data.n <= 40
    assert example.restrictions[0].q == round(example.restrictions[0].q, 2)


def test_the_witness_meets_the_restrictions_and_lies_outside_an_invalid_formula():
    example = sb.verify(moving(0.5), random_table, trials=8, rng=2).counterexample
    theta = example.witness.to_numpy()
    assert theta.sum(axis=0) == pytest.approx(example.data.joint.ravel())
    assert 1 - np.trace(theta) <= example.restrictions[0].q + 1e-9
    value = theta[0].sum() / theta[:2].sum()
    assert not example.formula[0] - 1e-6 <= value <= example.formula[1] + 1e-6


def test_invalid_at_one_end_outranks_wider_at_the_other():
    def lopsided(*case):
        return -5, moving(0.99)(*case)[1]

    verdict = sb.verify(lopsided, random_table, trials=8, rng=0)
    assert (verdict.status, verdict.counterexample.side) == ("invalid", "upper")


def test_the_entry_that_fails_is_named():
    def make_case(rng):
        table = tr.Table.from_counts(rng.integers(1, 9, (2, 2)), labels=["poor", "rich"])
        return table, tr.Matrix(), [tr.MaxError(0)]

    def formula(table, *_):
        return table.matrix, table.matrix + np.array([[0, 0], [0.1, 0]])

    example = sb.verify(formula, make_case, trials=3, rng=0).counterexample
    assert (example.entry, example.side) == (("rich", "poor"), "upper")
    assert example.gap == pytest.approx(0.1)


def test_a_formula_that_is_wrong_only_at_a_corner_is_caught():
    def make_case(rng):
        shares = rng.dirichlet(np.ones(4)).reshape(2, 2)
        return tr.Table.from_counts(shares), CELL, [tr.MaxError(rng.uniform(0, 0.3))]

    def formula(table, target, restrictions):
        at_a_corner = restrictions[0].q == 0 or not table.joint.all()
        return (-1, 2) if at_a_corner else moving(1)(table, target, restrictions)

    verdict = sb.verify(formula, make_case, trials=32, rng=0)
    assert (verdict.status, verdict.counterexample.corner) == ("wider", True)


def test_corners_stay_among_the_cases_that_the_formula_is_meant_for():
    def make_case(rng):
        shares = rng.random((2, 2))
        for _ in range(300):
            shares /= shares.sum(axis=1, keepdims=True)
            shares /= shares.sum(axis=0)
        return tr.Table.from_counts(shares, fixed_margins=True), CELL, [tr.MaxError(0.1)]

    def equal_classes_and_one_rate(table, *_):
        return np.clip(2 * table.joint[0, 0] + np.array([-0.1, 0.1]), 0, 1)

    verdict = sb.verify(equal_classes_and_one_rate, make_case, trials=40, rng=0)
    assert verdict.status == "sharp"
    assert verdict.corners


@pytest.mark.parametrize(
    ("formula", "words"),
    [(lambda *_: (np.nan, 1), "NaN"), (lambda *_: 1 / 0, "ZeroDivisionError")],
)
def test_no_answer_is_invalid(formula, words):
    verdict = sb.verify(formula, random_table, trials=3, rng=0)
    assert verdict.status == "invalid"
    assert words in repr(verdict)


def test_no_answer_at_a_corner_is_counted_and_shown():
    def formula(table, target, restrictions):
        return moving(restrictions[0].q / restrictions[0].q)(table, target, restrictions)

    verdict = sb.verify(formula, random_table, trials=32, rng=0)
    assert verdict.status == "sharp"
    assert verdict.compared + verdict.skipped["no answer at a corner"] == 32
    assert "ZeroDivisionError" in repr(verdict)


def test_refuted_cases_are_counted_and_are_never_evidence():
    def make_case(rng, most=0.9):
        table = tr.Table.from_counts([[1, 9], [9, 1]])
        return table, CELL, [tr.MaxError(rng.uniform(0, most)), tr.Shape()]

    verdict = sb.verify(sb.bound, make_case, trials=12, rng=0)
    assert verdict.status == "sharp"
    assert 0 < verdict.skipped["refuted"] == 12 - verdict.compared
    with pytest.raises(sb.InputError, match=r"None of the 4 cases.*contradict"):
        sb.verify(sb.bound, lambda rng: make_case(rng, 0.1), trials=4, rng=0)


def test_a_misfit_is_not_evidence():
    case = cef.Bins([0, 50, 100], [60, 40]), cef.At(25), [cef.Increasing(), cef.Range(0, 100)]
    with pytest.raises(sb.InputError, match="contradict"):
        sb.verify(lambda *_: (0, 1), lambda rng: case, trials=2)


def test_a_gap_that_the_solver_leaves_open_is_held_against_neither_side():
    case = cef.JointBins([[30, 10], [10, 30]]), cef.Gradient(), [cef.StochasticIncreasing()]
    coarse = sb.bound(*case, grid=4)
    assert not coarse.sharp

    def verdict(lower, upper):
        return sb.verify(lambda *_: (lower, upper), lambda rng: case, trials=1, grid=4)

    for ends in (coarse.attained, (coarse.lower, coarse.upper)):
        with pytest.raises(sb.InputError, match="left a gap"):
            verdict(*ends)
    assert verdict(coarse.lower, coarse.upper + 0.01).status == "wider"
    assert verdict(coarse.lower, coarse.attained[1] - 0.01).status == "invalid"


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_tolerance_follows_the_units(unit):
    def make_case(rng):
        means = unit * np.sort(rng.uniform(1, 2, 2))
        return cef.Bins([0, 50, 100], means), cef.At(25), [cef.Increasing()]

    def status(lower, factor):
        def formula(bins, *_):
            return lower, factor * bins.means[1]

        return sb.verify(formula, make_case, trials=3, rng=0).status

    def proposition_1(bins, *_):
        return 2 * bins.means[0] - bins.means[1], bins.means[1]

    assert sb.verify(proposition_1, make_case, trials=3, rng=0).status == "sharp"
    assert status(-np.inf, 1) == "wider"
    assert status(-np.inf, 0.999) == "invalid"


def test_a_finite_end_is_invalid_against_an_unbounded_one():
    case = cef.Bins([0, 50, 100], [40, 60]), cef.At(25), []
    assert sb.verify(lambda *_: (-np.inf, np.inf), lambda rng: case, trials=1).status == "sharp"
    verdict = sb.verify(lambda *_: (-np.inf, 1e6), lambda rng: case, trials=1)
    assert (verdict.status, verdict.counterexample.witness) == ("invalid", None)


def test_a_seed_repeats_and_a_verdict_pickles():
    first, second = (sb.verify(moving(2), random_table, trials=4, rng=5) for _ in range(2))
    assert repr(first) == repr(second) == repr(pickle.loads(pickle.dumps(first)))


def test_ordinary_trials_draw_exactly_what_a_plain_generator_would():
    def draws(rng):
        return [
            rng.integers(5),
            rng.integers(2, 9, size=3, dtype=np.int8, endpoint=True),
            rng.uniform([0, 1], 2),
            rng.random((2, 2)),
            rng.dirichlet([1, 2]),
            rng.choice(9, 3, replace=False),
            rng.choice(2, p=[0.3, 0.7]),
            rng.normal(size=0),
            stats.norm.rvs(size=2, random_state=rng),
            rng.spawn(1)[0].poisson(3),
        ]

    plain, recorded = draws(np.random.default_rng(3)), draws(Recorder(np.random.PCG64(3)))
    for expected, found in zip(plain, recorded, strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize(
    ("formula", "make_case", "options", "message"),
    [
        (3, random_table, {}, "formula=3 cannot be called"),
        (moving(1), lambda rng: 3, {}, "make_case returned 3"),
        (lambda *_: 0.5, random_table, {}, "Return a pair"),
        (lambda *_: ([0, 0], [1, 1]), random_table, {}, "one value for each entry"),
        (moving(1), random_table, {"trials": 0}, "trials=0"),
        (moving(1), random_table, {"trails": 9}, "trails= is not an option"),
        (moving(1), random_table, {"method": "published"}, "Leave method= out"),
    ],
)
def test_bad_input(formula, make_case, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.verify(formula, make_case, **options)
