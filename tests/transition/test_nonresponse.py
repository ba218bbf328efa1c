"""Bounds over those who did not answer."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linprog

import sharpbounds as sb
from sharpbounds import transition as tr
from transition.cases import pick
from transition.oracle import ends

COUNTS = [[70, 60], [45, 325]]
GAPS = {"no_destination": [30, 50], "no_origin": [6, 12], "no_either": 2}
TABLE = tr.Table.from_counts(COUNTS, **GAPS)
STAY = tr.Cell(1, 1)


@pytest.mark.parametrize(
    ("q", "d", "stay", "enter"),
    [
        (0, None, (0.4023, 0.6429), (0.1037, 0.2407)),
        (0, 0.1, (0.5178, 0.5675), (0.1101, 0.1371)),
        (0, 0, (0.5425, 0.5425), (0.1235, 0.1235)),
        (0.05, 0.1, (0.3378, 0.7488), (0.0410, 0.2063)),
    ],
)
def test_reference_values(q, d, stay, enter):
    restrictions = [tr.MaxError(q)] + ([] if d is None else [tr.MaxSelection(d)])
    bounds = sb.bound(TABLE, tr.Matrix(), restrictions)
    assert bounds.sharp and ends(bounds)[:, ::2] == approx(np.transpose([stay, enter]), abs=1e-4)


def literal(counts, q, d, split, above, below):
    """The ends of a ratio of sums over (group, true origin, true destination).

    `counts` has the nonrespondents in its last row and column. There is an unknown for each group,
    kind of response, true cell and reported cell. All are scaled by t, which makes `below` 1.
    """
    groups, rows, columns = counts.shape
    cells = list(np.ndindex(rows - 1, columns - 1))
    people = [
        (g, (a, b), true, said)
        for g, a, b, true, said in itertools.product(*map(range, counts.shape), cells, cells)
        if a in (said[0], rows - 1) and b in (said[1], columns - 1)
    ]

    def row(weight, t=0.0):
        return np.array([*(weight(*person) for person in people), t], dtype=float)

    equal, under = [], []
    for key in np.ndindex(counts.shape):
        equal.append(row(lambda g, seen, *_: (g, *seen) == key, -counts[key]))  # noqa: B023
        group, kind = key[0], key[1:]
        like = [c for c in cells if kind[0] in (c[0], rows - 1) and kind[1] in (c[1], columns - 1)]
        peers = sum(counts[group][cell] for cell in like)
        for cell in like if peers and kind not in cells else ():
            mass = row(lambda g, seen, _, said: (g, seen, said) == (group, kind, cell))  # noqa: B023
            share, t = counts[group][cell] / peers, row(lambda *_: 0, counts[key])
            under += [mass - (share + d) * t, (share - d) * t - mass]
    for part in [[g] for g in range(groups)] if split else [list(range(groups))]:
        most = q * counts[part].sum()
        under.append(row(lambda g, _, true, said: g in part and true != said, -most))  # noqa: B023
    cost, one = (row(lambda g, _, true, said, w=w: w[g][true]) for w in (above, below))
    sides = np.zeros(len(under)), [*equal, one], [0] * len(equal) + [1]
    return [sign * linprog(sign * cost, under, *sides).fun for sign in (1, -1)]


def kept(counts, **options):
    gaps = counts[..., :-1, -1], counts[..., -1, :-1], counts[..., -1, -1]
    named = dict(zip(GAPS, gaps, strict=True))
    return tr.Table.from_counts(counts[..., :-1, :-1], **named, **options)


@pytest.mark.filterwarnings("ignore::sharpbounds.DataWarning")
@pytest.mark.parametrize("seed", range(16))
def test_bounds_match_the_literal_program(seed):
    rng = np.random.default_rng([151, seed])
    shape = (pick(rng, [1, 2]), *pick(rng, [(3, 3), (3, 4), (4, 3)]))
    counts = rng.integers(1, 40, shape) * (rng.random(shape) < 0.8)
    counts[:, 0, [0, -1]] += 1
    if seed % 4 == 0:
        counts[-1, 1, :-1] = 0
    q, d, split = pick(rng, [0, 0.05]), pick(rng, [0, 0.1, 1]), bool(rng.integers(2))
    above, below = np.zeros((2, shape[0], shape[1] - 1, shape[2] - 1))
    given = pick(rng, [None, {"x": 1}])
    chosen = slice(1 if given else None)
    if seed % 2:
        target, above[chosen, 0, 1], below[chosen, 0] = tr.Cell(1, 2, given=given), 1, 1
    else:
        weights = rng.integers(-3, 4, above.shape[1:])
        target, above[chosen], below[chosen] = tr.Linear(weights, given=given), weights, 1
    restrictions = [tr.MaxError(q), tr.MaxSelection(d), *[tr.IndependentError()] * split]
    bounds = sb.bound(kept(counts, groups=["x"]), target, restrictions)
    assert ends(bounds).ravel() == approx(literal(counts, q, d, split, above, below), abs=1e-7)
    theta = bounds.witness("upper").to_numpy()
    true = theta.sum(axis=1).reshape(above.shape)
    assert theta.sum() == approx(1)
    assert (above * true).sum() / (below * true).sum() == approx(bounds.upper, abs=1e-6)


def test_other_restrictions_apply_to_the_completed_table():
    # At random, each kind of nonrespondent is spread like the respondents.
    spread = 1 + np.array([[30 / 130], [50 / 370]]) + [6 / 115, 12 / 385] + 2 / 500
    rest = [tr.UniformError(0.05), tr.ReportRates(np.diag([0.9, 0.95]))]
    bounds = sb.bound(TABLE, tr.Shorrocks(), [tr.MaxSelection(0), *rest])
    expected = sb.bound(tr.Table.from_counts(COUNTS * spread), tr.Shorrocks(), rest)
    assert bounds.sharp and ends(bounds) == approx(ends(expected), abs=3e-5)


def rows():
    padded = [[70, 60, 30], [45, 325, 50], [6, 12, 2]]
    values = [1, 2, np.nan]
    pairs = list(itertools.product(values, values))
    return pd.DataFrame(np.repeat(pairs, np.ravel(padded), axis=0), columns=["a", "b"])


def test_rows_give_the_same_table_as_counts():
    table = tr.Table.from_frame(rows(), "a", "b", missing="bound")
    assert table.statistics == approx(TABLE.statistics) and table.notes == TABLE.notes
    assert (table.n, table.dropped, table.nonresponse) == (600, 0, approx(1 / 6))
    assert table.joint == approx(np.array(COUNTS) / 500)


def test_dropping_over_a_tenth_names_the_option():
    frame = rows()
    assert "missing='bound'" in tr.Table.from_frame(frame, "a", "b").notes[0]
    few = frame[frame.b.notna()]
    assert "bound" not in tr.Table.from_frame(few, "a", "b").notes[0]


def test_cutoffs_come_from_all_who_answered_in_that_period():
    nan = np.nan
    frame = pd.DataFrame({"a": [1, 2, 3, 4, 5, 6, nan], "b": [nan, nan, 1, 3, 2, nan, 4]})
    table = tr.Table.from_frame(frame, "a", "b", classes=tr.Quantiles(2), missing="bound")
    assert 7 * table.statistics[0] == approx(np.array([[1, 0, 2], [1, 1, 1], [0, 1, 0]]))
    assert not table.fixed_margins and "those who answered" in table.notes[0]


@pytest.mark.parametrize("method", [sb.Bootstrap(150), sb.ChiSquare(), sb.Projection(300)])
def test_intervals_count_the_error_in_who_answered(method):
    # With no origin missing, each end is a binomial share of the 1,600 who start poor.
    table = tr.Table.from_counts(10 * np.array(COUNTS), no_destination=[300, 500])
    bounds = sb.bound(table, STAY, tr.MaxError(0))
    shares = np.array([700, 1000]) / 1600
    reach = (ends(sb.conf_int(bounds, method=method, rng=0)).ravel() - shares) * [-1, 1]
    errors = reach / np.sqrt(shares * (1 - shares) / 1600)
    assert errors.min() > 1.4 and errors.max() < (6 if isinstance(method, sb.Projection) else 2.2)


@pytest.mark.parametrize("method", [sb.ChiSquare(), sb.Projection(300)])
def test_a_limit_on_selection_narrows_the_interval(method):
    counts = np.array([[[700, 600, 300], [450, 3250, 500], [60, 120, 20]]] * 2)
    table = kept(counts * [[[1]], [[2]]], groups=["x"])
    wide, narrow = (
        sb.bound(table, STAY, [tr.MaxError(0), tr.MaxSelection(d)]) for d in (0.9, 0.05)
    )
    wider, interval = (sb.conf_int(bounds, method=method, rng=0) for bounds in (wide, narrow))
    assert wider.lower + 0.03 < interval.lower < narrow.lower - 0.008
    assert narrow.upper + 0.008 < interval.upper < wider.upper - 0.03


def test_selection_has_a_path_and_a_breakdown_point():
    table = tr.Table.from_counts(COUNTS, no_destination=[30, 50])

    def within(d):
        return [tr.ReportRates(np.eye(2)), tr.MaxSelection(d)]

    path = sb.sensitivity(table, STAY, within, [0, 0.1, 0.2])
    assert path["lower"].tolist() == approx(70 / 130 - np.array([0, 0.1, 0.2]) * 30 / 160)
    assert sb.breakdown(table, STAY, within, 0.5) == approx((70 / 130 - 0.5) * 160 / 30)
    assert sb.breakdown(table, STAY, within, 0.1) == np.inf


def test_a_refutation_names_the_limit_on_selection():
    table = tr.Table.from_counts([[40, 60], [10, 90]], no_destination=[50, 0])
    assert sb.bound(table, STAY, [tr.MaxError(0), tr.Shape()]).lower == approx(0.5)
    with pytest.raises(sb.RefutedError, match="MaxSelection") as caught:
        sb.bound(table, STAY, [tr.MaxError(0), tr.Shape(), tr.MaxSelection(0.1)])
    # At most 65 of 150 report staying, so 10 of the 250 must be wrong.
    assert caught.value.smallest_rate == approx(10 / 250)


def test_nonrespondents_follow_the_labels():
    names = ["rest", "poor"]
    frame = pd.DataFrame(COUNTS, names[::-1], names[::-1]).loc[names, names]
    gaps = {"no_destination": [50, 30], "no_origin": pd.Series([6, 12], names[::-1])}
    table = tr.Table.from_counts(frame, labels=names[::-1], no_either=2, **gaps)
    assert table.statistics == approx(TABLE.statistics)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tr.Table.from_counts(COUNTS, no_destination=[1, 2, 3]), "origin classes"),
        (lambda: tr.Table.from_counts(COUNTS, no_origin=[1, -2]), "negative"),
        (lambda: tr.Table.from_counts([COUNTS] * 2, groups="x", no_either=2), "each group"),
        (lambda: tr.Table.from_counts(COUNTS, fixed_margins=True, **GAPS), "fixed_margins"),
        (lambda: tr.Table.from_frame(rows(), "a", "b", missing="keep"), "missing='keep'"),
        (lambda: sb.bound(tr.Table.from_counts(COUNTS), STAY, tr.MaxSelection(0)), "keeps none"),
        (lambda: sb.bound(TABLE, STAY, tr.MaxError(0), method="published"), "nonresponse"),
        (lambda: sb.bound(TABLE, STAY, tr.MaxError(0), method="closed_form"), "none is known"),
        (lambda: sb.estimators.sampling.estimate(TABLE), "no point estimate"),
    ],
)
def test_what_makes_no_sense_is_refused(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()
