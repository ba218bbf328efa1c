import pandas as pd
import pytest

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from sharpbounds.propositions import CATALOGUE, run_catalogue

# Each of these has a counterexample in docs/findings.md.
WIDER = """mlr-3-uniform mlr-4-arbitrary mlr-4-uniform mlr-5-equal mlr-5-unequal mlr-6-conditional
mlr-6.1-literal mlr-6.2-equal-pooled mlr-6.2-equal-independent mlr-6.2-unequal-pooled
mlr-6.2-unequal-independent mlr-6.3-pooled mlr-6.3-independent mlr-7 mlr-8-conditional
mlr-shorrocks-arbitrary mlr-shorrocks-uniform anr-4-one-bin"""
INVALID = """mlr-3-true-sides mlr-4-true-sides mlr-6-average mlr-6.1-equal-pooled
mlr-8-average-rising mlr-8-average-falling anr-2-appendix anr-c2-mean anr-c2-gradient"""
EXPECTED = dict.fromkeys(WIDER.split(), "wider") | dict.fromkeys(INVALID.split(), "invalid")


@pytest.mark.parametrize("key", CATALOGUE)
def test_running_a_claim_finds_its_status(key, monkeypatch):
    # Simplifying takes most of the time, and cannot change a status.
    monkeypatch.setattr("sharpbounds.propositions._simplify._MOST_ATTEMPTS", 0)
    verdict = CATALOGUE[key].verify(trials=1 if key.startswith("anr-c2") else 10, rng=0)
    assert verdict.status == EXPECTED.get(key, "sharp")


def test_every_numbered_result_is_an_entry():
    results = {"-".join(key.split("-")[:2]) for key in CATALOGUE}
    assert results >= {f"mlr-{n}" for n in (*range(1, 9), 6.1, 6.2, 6.3)}
    assert results >= {f"anr-{n}" for n in range(1, 5)}
    assert set(EXPECTED) <= set(CATALOGUE)


@pytest.mark.parametrize(
    ("key", "counts", "restrictions", "printed", "sharp"),
    [
        (
            "mlr-3-uniform",
            [(20, 8, 2), (8, 24, 8), (2, 8, 20)],
            [tr.UniformError(0.15)],
            (15 / 30, 27 / 30),
            (15 / 30, 25 / 30),
        ),
        (
            "mlr-4-arbitrary",
            [(30, 20), (40, 10)],
            [tr.MaxError(0.2), tr.OneWayError("up")],
            (30 / 70, 1),
            (30 / 60, 1),
        ),
    ],
)
def test_counterexamples_worked_in_counts(key, counts, restrictions, printed, sharp):
    case = tr.Table.from_counts(counts), tr.Cell(1, 1), restrictions
    example = sb.verify(CATALOGUE[key].formula, lambda rng: case, trials=1).counterexample
    assert example.formula == pytest.approx(printed)
    assert example.solver == pytest.approx(sharp)


@pytest.mark.filterwarnings("ignore:Origin class 2 is empty")
def test_corollary_6_1_excludes_a_population_that_meets_its_assumptions():
    counts = [[[12, 0], [0, 0]], [[8, 0], [0, 20]]]
    table = tr.Table.from_counts(counts, fixed_margins=True, groups=["x"])
    case = table, tr.Cell(1, 2, given={"x": 1}), [tr.MaxError(15 / 40)]
    # In the first group, five of cell (1, 1) are truly in (1, 2) and five in (2, 1). In the second,
    # five of (2, 2) are truly in (1, 1). The margins hold, and the first group's p12 is 5 / 7.
    assert sb.bound(*case).upper == pytest.approx(5 / 7)
    assert CATALOGUE["mlr-6.1-equal-pooled"].formula(*case).upper == pytest.approx(7.5 / 12)


def test_the_printed_forms_of_the_misprinted_propositions():
    bins = cef.Bins([0, 50, 100], [40, 60])
    # A fifth of the bin lies below 10, so the upper end is 40 / 0.8, and 40 / 0.2 as misprinted.
    assert CATALOGUE["anr-2-text"].formula(bins, cef.At(10), []) == pytest.approx((0, 50))
    assert CATALOGUE["anr-2-appendix"].formula(bins, cef.At(10), []) == pytest.approx((0, 200))
    assert CATALOGUE["anr-3-one-bin"].formula(bins, cef.Mean(10, 40), []) == pytest.approx((35, 50))
    assert CATALOGUE["anr-4-one-bin"].formula(bins, cef.Mean(10, 40), []) == pytest.approx((0, 50))


def test_the_table_of_verdicts_does_not_depend_on_what_else_runs():
    table = run_catalogue(trials=4, rng=1, only=["ANR-2", "mlr-1"])
    assert table["key"].tolist() == ["mlr-1", "anr-2-text", "anr-2-appendix"]
    assert table["status"].tolist() == ["sharp", "sharp", "invalid"]
    alone = run_catalogue(trials=4, rng=1, only="anr-2-appendix")
    pd.testing.assert_frame_equal(alone, table.tail(1).reset_index(drop=True))
    verdict = CATALOGUE["anr-2-appendix"].verify(trials=4, rng=1)
    assert table["counterexample"].tolist() == ["", "", repr(verdict.counterexample)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "mlr-3-unifrom"}, "Did you mean 'mlr-3-uniform'"),
        ({"only": []}, "names no claim"),
        ({"trials": 0}, "trials=0"),
        ({"rng": -1}, "rng=-1"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(sb.InputError, match=message):
        run_catalogue(**options)
