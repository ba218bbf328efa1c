"""What docs/findings.md says is proved."""

import itertools

import numpy as np
import pytest
import sympy
from sympy import Rational

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from sharpbounds.propositions import CATALOGUE, run_catalogue
from sharpbounds.propositions._statements import STATEMENTS, Max, Min

q, m1, m2, m3 = sympy.symbols("q m1:4")
p = np.reshape(sympy.symbols("p1:4(1:4)"), (3, 3))
TERCILES = tr.Table.from_counts(np.ones((3, 3)), fixed_margins=True)
# On the smallest form of each entry. The others are sharp there.
WIDER = "mlr-5-equal mlr-6-conditional mlr-8-conditional anr-4-one-bin"
INVALID = "mlr-6-average mlr-8-average-rising mlr-8-average-falling"
EXPECTED = dict.fromkeys(WIDER.split(), "wider") | dict.fromkeys(INVALID.split(), "invalid")


def at(values, *ends):
    point = {sympy.Symbol(name): value for name, value in values.items()}
    return [float(sympy.sympify(end).xreplace(point)) for end in ends]


def values_of(data, rate):
    form = data.family.form(sb.extend.Problem(data, cef.At(0), ()))
    return dict(zip(form.symbols, form.values, strict=True), q=rate)


@pytest.mark.parametrize("key", STATEMENTS)
def test_the_first_statement_of_an_entry_is_its_formula_and_has_its_verdict(key):
    _, lower, upper, data, target, restrictions = next(STATEMENTS[key]())
    verdict = sb.prove(lower, upper, data, target, restrictions)
    assert verdict.status == EXPECTED.get(key, "sharp")
    if isinstance(data, cef.Bins):
        data = cef.Bins(data.edges, [5, 40, 50], distribution=data.distribution)
    if verdict.counterexample is not None:
        data, _, restrictions = verdict.counterexample
    listed = restrictions(0.13) if callable(restrictions) else restrictions
    formula = CATALOGUE["mlr-2-arbitrary" if "exit" in key else key].formula
    printed = formula(data, target, listed)
    printed = (printed.lower, printed.upper) if isinstance(printed, sb.Bounds) else printed
    values = values_of(data, getattr(listed[0], "q", None))
    assert at(values, lower, upper) == pytest.approx(np.ravel(printed))


def test_the_catalogue_reports_exact_verdicts_by_size():
    table = run_catalogue(only=["mlr-shorrocks-uniform", "mlr-1"], trials=1, prove=True)
    assert table["exact"].tolist() == ["", "2 classes: sharp; 3 classes: wider; 4 classes: wider"]
    assert (len(STATEMENTS), len(CATALOGUE)) == (25, 46) and set(STATEMENTS) < set(CATALOGUE)


def test_literal_readings_are_labelled():
    literal = {key for key, claim in CATALOGUE.items() if claim.is_literal}
    assert literal == {"mlr-3-true-sides", "mlr-4-true-sides", "mlr-8-average-falling"}
    assert all("literal reading" in CATALOGUE[key].statement for key in literal)


def test_the_sharp_formulas_for_the_shorrocks_index():
    index, stays = (3 - p.trace()) / 2, p.diagonal()
    lower, upper = [0, index - 3 * q / 2], [Rational(3, 2), index + 3 * q / 2]
    ends = Max(*lower), Min(*upper, *((3 - stays) / 2 + 3 * q / 4))
    assert sb.prove(*ends, TERCILES, tr.Shorrocks(), capped(tr.MaxError)).proved
    pairs = [(3 - a - b) / 2 + q for a, b in itertools.combinations(stays, 2)]
    ends = Max(*lower, *(1 - stays - q)), Min(*upper, *((3 - stays + q) / 2), *pairs)
    assert sb.prove(*ends, TERCILES, tr.Shorrocks(), capped(tr.UniformError)).proved


def capped(kind, **options):
    return lambda rate: [kind(rate, **options)]


@pytest.mark.parametrize(
    "counts",
    [
        [[9, 1], [4, 3]],
        [[9, 1, 7], [0, 3, 1]],
        [[2, 1], [4, 3], [1, 9]],
        [[9, 2, 1], [3, 4, 1], [1, 1, 2]],
    ],
)
def test_our_closed_form_for_fixed_margins(counts):
    table, total = tr.Table.from_counts(counts, fixed_margins=True), int(np.sum(counts))
    row, column = (Rational(int(np.sum(counts, axis)[0]), total) for axis in (1, 0))
    caps = capped(tr.MaxError), capped(tr.UniformError), capped(tr.UniformError, sides="true")
    for cap, parts in zip(caps, (2, *[max(table.shape)] * 2), strict=True):
        lower = Max(0, p[0, 0] - q / parts / row, (row + column - 1) / row)
        upper = Min(1, p[0, 0] + q / parts / row, column / row)
        assert sb.prove(lower, upper, table, tr.Cell(1, 1), cap).proved
        for rate in (0.05, 0.9):
            own = sb.bound(table, tr.Cell(1, 1), cap(rate), method="closed_form")
            assert at(values_of(table, rate), lower, upper) == pytest.approx([own.lower, own.upper])


@pytest.mark.parametrize("key", ["anr-1", "anr-3-across"])
def test_our_closed_forms_for_monotone_bins(key):
    """A falling function is 100 less a rising one."""
    _, lower, upper, form, target, rising = list(STATEMENTS[key]())[1]
    with sympy.evaluate(False):
        mirrored = [
            100 - end.xreplace({m: 100 - m for m in (m1, m2, m3)}) for end in (upper, lower)
        ]
    falling = [cef.Decreasing(), cef.Range(0, 100)]
    for ends, restrictions, order in (((lower, upper), rising, 1), (mirrored, falling, -1)):
        assert sb.prove(*ends, form, target, restrictions).proved
        for means in ([5, 10, 90], [5, 85, 90]):
            bins = cef.Bins(form.edges, means[::order])
            own = sb.bound(bins, target, restrictions, method="closed_form")
            assert at(values_of(bins, 0), *ends) == pytest.approx([own.lower, own.upper])
