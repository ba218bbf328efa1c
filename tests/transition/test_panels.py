"""Long panels, unequal quantiles, and boundaries within parts of a sample."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sharpbounds as sb
from sharpbounds import transition as tr
from sharpbounds.estimators import sampling

YEARS = [2000, 2002, 2004, 2005]


def long_panel(people=300):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"id": np.repeat(np.arange(people), len(YEARS)), "year": np.tile(YEARS, people)}
    )
    growth = 0.2 * (frame.year - 2000)
    frame["pay"] = np.exp(rng.normal(size=people)[frame.id] + rng.normal(growth))
    frame["w"], frame["line"] = rng.uniform(1, 3, len(frame)), np.exp(growth)
    frame["city"] = rng.integers(2, size=len(frame))
    frame.loc[rng.random(len(frame)) < 0.05, "pay"] = np.nan
    return frame.sample(frac=0.85, random_state=0)


PANEL = long_panel()


def build(frame=PANEL, **options):
    return tr.Table.from_panel(frame, "id", "year", "pay", **options)


def by_hand(first, second, classify):
    """Weighted counts by city, of those with a value in both years."""
    rows = {(row.id, row.year): row for row in PANEL.dropna().itertuples()}
    pairs = [
        (a, rows[i, second]) for (i, t), a in rows.items() if t == first and (i, second) in rows
    ]
    weights, counts = np.array([a.w for a, _ in pairs]), np.zeros((2, 2, 2))
    classes = [classify(pd.DataFrame(side), weights) for side in zip(*pairs, strict=True)]
    np.add.at(counts, ([a.city for a, _ in pairs], *classes), weights)
    return counts


def above_rank(rows, weights):
    below = np.array([weights[rows.pay < pay].sum() for pay in rows.pay])
    return 1 * (below >= 0.4 * weights.sum())


@pytest.mark.parametrize(
    ("classes", "classify"),
    [
        (tr.Quantiles([0.4]), above_rank),
        (tr.Cutoffs("line"), lambda rows, _: 1 * (rows.pay >= rows.line)),
        (tr.MeanShares(0.5), lambda rows, w: 1 * (rows.pay >= np.average(rows.pay, weights=w) / 2)),
    ],
)
def test_pairs_match_a_count_by_hand(classes, classify):
    options = {"classes": classes, "weights": "w", "groups": "city"}
    counts = np.array([by_hand(year, year + 2, classify) for year in (2000, 2002)])
    pooled, single = build(gap=2, **options), build(periods=(2002, 2004), **options)
    assert pooled.groups == {"year": (2000, 2002), "city": (0, 1)} and pooled.classes == classes
    assert pooled.group_joint == approx(counts / counts.sum())
    assert single.group_joint == approx(counts[1] / counts[1].sum())


def test_every_row_is_accounted_for():
    frame = pd.DataFrame(
        [
            *[(i, t, 1 + (i + t) % 2) for i in range(4) for t in (1, 2)],
            (4, 1, 1),
            (5, 2, 2),
            (6, 1, 2),
            (6, 2, None),
            (7, 3, 1),
            (None, 1, 1),
        ],
        columns=["id", "year", "pay"],
    )
    dropped, kept = (build(frame, periods=(1, 2), missing=way) for way in ("drop", "bound"))
    assert (dropped.n, dropped.dropped, kept.n, kept.dropped) == (4, 4, 7, 1)
    assert 7 * kept.statistics[0] == approx(np.array([[0, 2, 1], [2, 0, 1], [0, 1, 0]]))
    notes = " ".join(dropped.notes)
    for count in ("1 have no row in the second period and 1 have", "3 of 7 pairs", "missing id"):
        assert count in notes
    assert "other periods" in notes and "no row in either" in notes and "'bound'" in notes


def test_pooled_pairs_are_clustered_by_person():
    # Everyone repeats one move, so the second pair of periods adds nothing.
    person, year = np.divmod(np.arange(1200), 3)
    frame = pd.DataFrame({"id": person, "year": year, "pay": (person + year * (person < 100)) % 2})
    once = sampling.estimate(build(frame, periods=(0, 1)))
    twice = pd.concat([frame[frame.year < 2], frame[frame.year < 2].eval("year = year + 5")])
    pooled = sampling.estimate(build(twice, gap=1))
    assert pooled.n == 800 and pooled.se.to_numpy() == approx(once.se.to_numpy(), rel=0.01)


@pytest.mark.parametrize(
    ("times", "gap"),
    [
        (lambda year: year / 10, 0.2),
        (lambda year: pd.to_datetime(year.astype(str), format="%Y"), pd.DateOffset(years=2)),
        (lambda year: pd.to_datetime(year.astype(str), format="%Y").dt.to_period("Y"), 2),
    ],
)
def test_any_kind_of_time_and_id_gives_the_same_table(times, gap):
    frame = PANEL.assign(year=times(PANEL.year), home=PANEL.id // 7, id=(PANEL.id % 7).astype(str))
    table = tr.Table.from_panel(
        frame, ["home", "id"], "year", "pay", gap=gap, classes=tr.Cutoffs(1)
    )
    assert table.statistics == approx(build(gap=2, classes=tr.Cutoffs(1)).statistics)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (pd.concat([PANEL, PANEL[:3]]), {"gap": 2}, "3 rows repeat"),
        (PANEL, {}, "periods are .*2005"),
        (PANEL, {"gap": 2, "periods": (2000, 2002)}, "both choose"),
        (PANEL.assign(pay="low"), {"gap": 2, "classes": tr.Cutoffs(1)}, "value='pay' must be"),
        (PANEL, {"gap": 7}, "no two"),
        (PANEL, {"gap": -2}, "not positive"),
        (PANEL, {"periods": (2000, 2001)}, "2001 is not among"),
        (PANEL, {"periods": (2000, 2000)}, "distinct"),
        (PANEL.assign(year="wave " + PANEL.year.astype(str)), {"gap": 2}, "cannot be added"),
        (PANEL, {"gap": 2, "weights": "wt"}, "weights='wt' is not a column"),
        (PANEL, {"gap": 2, "classes": tr.Quantiles(3, within="id")}, "only 1 rows"),
    ],
)
def test_a_bad_panel_is_refused(frame, options, message):
    with pytest.raises(sb.InputError, match=message):
        build(frame, **options)


@pytest.mark.parametrize(
    ("ranks", "message"), [([40, 90], "For 40%"), ([0.9, 0.4], "increasing"), ([0.4, 1], "inner")]
)
def test_bad_ranks_are_refused(ranks, message):
    with pytest.raises(sb.InputError, match=message):
        tr.Quantiles(ranks)


def two_panels(size, seed=0):
    """The same mobility, 0.3 log points apart."""
    rng, panel = np.random.default_rng(seed), np.arange(size) % 2
    incomes = rng.multivariate_normal([0, 0], [[0.25, 0.175], [0.175, 0.25]], size)
    return pd.DataFrame(incomes + 0.3 * panel[:, None], columns=["a", "b"]).assign(panel=panel)


def test_stationarity_needs_cutoffs_within_each_panel():
    frame = two_panels(30_000)
    pooled, within = (
        tr.Table.from_frame(frame, "a", "b", classes=tr.Quantiles(3, within=name), groups="panel")
        for name in (None, "panel")
    )
    assert within.group_joint.sum(axis=2) == approx(1 / 6) and within.fixed_margins
    stationary = [tr.UniformError(0.05), tr.IndependentError(), tr.LevelSet("panel")]
    assert sb.bound(within, tr.Cell(1, 1), stationary).sharp
    with pytest.raises(sb.RefutedError):
        sb.bound(pooled, tr.Cell(1, 1), stationary)


def test_a_subgroup_takes_the_whole_populations_classes():
    frame, options = two_panels(600), {"classes": tr.Quantiles(3)}
    whole = tr.Table.from_frame(frame, "a", "b", groups="panel", **options)
    part = tr.Table.from_frame(frame, "a", "b", subgroup={"panel": 1}, **options)
    assert part.joint == approx(2 * whole.group_joint[1])
    assert (part.n, part.fixed_margins) == (300, False)


@pytest.mark.parametrize("within", [None, "panel"])
def test_standard_errors_match_the_spread_across_samples(within):
    def stays(frame):
        values = frame.to_numpy()[:, :2].reshape(-1, 2 if within else 1, 2)
        low = values <= np.quantile(values, 0.2, axis=0, method="inverted_cdf")
        return low.all(axis=2).sum() / low[..., 0].sum()

    spread = np.std([stays(two_panels(1000, seed)) for seed in range(300)])
    frame, classes = two_panels(1000), tr.Quantiles([0.2, 0.9], within=within)
    estimate = sampling.estimate(tr.Table.from_frame(frame, "a", "b", classes=classes))
    assert estimate.matrix.iloc[0, 0] == approx(stays(frame))
    assert estimate.se.iloc[0, 0] == approx(spread, rel=0.15)
