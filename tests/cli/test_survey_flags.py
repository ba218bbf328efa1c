"""Flags for validation studies, nonresponse, long panels and replicate weights."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import sharpbounds as sb
from sharpbounds import transition as tr

POVERTY = "transition --example sipp-poverty --cell 1 1"
DROPOUTS = "transition poor.csv --counts --cell 1 1 --no-destination 30 50 --no-origin 6 12"
LONG = "transition long.csv --id person --time year --value pay --cell 1 1 --max-error 0.02"
RATES = "0.85,0.15/0.01,0.99"


@pytest.fixture
def long(people):
    Path("poor.csv").write_text("origin,1,2\n1,70,60\n2,45,325\n")
    waves = [
        people.assign(person=people.index, year=year, pay=people[name])[: 900 - 60 * i]
        for i, (year, name) in enumerate([(2004, "before"), (2006, "after"), (2008, "before")])
    ]
    frame = pd.concat(waves, ignore_index=True)
    for i in range(1, 11):
        frame[f"r{i:02}"] = frame.w * (frame.village % 10 != i - 1) / 0.9
    frame.to_csv("long.csv", index=False)
    return frame


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (f"{POVERTY} --origin-error 0 --destination-error 0.05", [0.0243, 0.8717]),
        (f"{POVERTY} --report-rates 0.8,0.98 1", [0.1365, 0.8330]),
        (f"{POVERTY} --origin-rates {RATES} 1 --destination-rates 0 {RATES}", [0.2746, 0.6954]),
        (f"{POVERTY} --max-error 0.04 --independent-periods same", [0.4480, 0.5314]),
        (f"{POVERTY} --uniform-error 0.1 --shape across", [0.5, 0.8717]),
        (
            f"{DROPOUTS} --no-either 2 --max-error 0 --sensitivity max-selection 0.1 1",
            [0.5178, 0.5675, 0.4023, 0.6429],
        ),
    ],
)
def test_reference_values(long, ends, line, expected):
    assert ends(line) == approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--periods 2004 2008 --cutoffs line",
            {"periods": (2004, 2008), "classes": tr.Cutoffs("line")},
        ),
        (
            "--gap 2 --quantile-ranks 0.4 --within coast --nonresponse bound",
            {"gap": 2, "classes": tr.Quantiles([0.4], within="coast"), "missing": "bound"},
        ),
        (
            "--gap 2 --quantiles 2 --weights w --replicates r01-r10 --replicate-method jackknife",
            {
                "gap": 2,
                "classes": tr.Quantiles(2),
                "weights": "w",
                "replicates": sb.Replicates([f"r{i:02}" for i in range(1, 11)], "jackknife"),
            },
        ),
    ],
)
def test_a_long_panel_is_read_as_in_python(long, rows, flags, options):
    table = tr.Table.from_panel(long, "person", "year", "pay", **options)
    bounds = sb.bound(table, tr.Cell(1, 1), tr.MaxError(0.02))
    expected = sb.conf_int(bounds, method=sb.Bootstrap(8), rng=0).to_frame()
    found = rows(f"{LONG} {flags} --ci --draws 8 --ci-method bootstrap")
    ends = ["lower", "upper", "ci_lower", "ci_upper"]
    assert found[ends].to_numpy() == approx(expected[ends].to_numpy())


def test_bins_take_replicate_weights(long, run):
    design = "--weights w --replicates r01-r10 --replicate-method jackknife --ci --draws 5"
    done = run(f"cef long.csv --x father --y pay --mean 0 50 --increasing {design}")
    assert done.status == 0 and "10 replicate weights" in done.err


def test_the_note_on_dropped_rows_names_the_flag(long, run):
    assert "--nonresponse bound" in run(f"{LONG} --periods 2004 2008 --quantiles 2").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{LONG} --quantiles 2", "Pass --periods for one pair of periods, or --gap"),
        (f"{LONG} --gap 2 --origin pay", "--origin does not apply to a long panel"),
        (f"{LONG} --gap 2 --cutoffs 1 --within coast", "--within goes with"),
        (f"{LONG} --gap 2 --quantiles 2 --max-selection 0", "--nonresponse bound"),
        (f"{LONG} --gap 2 --quantiles 2 --no-origin 1 2", "goes with a table of counts"),
        (f"{LONG} --gap 2 --replicates r01-r10", "needs --replicate-method"),
        (f"{LONG} --gap 2 --replicates r01-r11 --replicate-method brr", "r11"),
        (f"{LONG} --gap 2 --fay 0.3", "goes with --replicates"),
        (f"{DROPOUTS} --fixed-margins", "--fixed-margins"),
        (f"{POVERTY} --report-rates 0.9,0.2/0,1 1", "row 1"),
    ],
)
def test_flags_that_make_no_sense_are_refused(long, run, line, message):
    done = run(line)
    assert done.status == 2 and message in done.err
