from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import sharpbounds as sb
from sharpbounds import transition as tr

TERCILES = "transition counts.csv --counts --fixed-margins"
CELLS = "transition cells.csv --origin before --destination after --counts n --fixed-margins"
PEOPLE = "transition people.csv --origin before --destination after"


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--uniform-error 0.1", [0.0243, 0.8717]),
        ("--uniform-error 0.1 --uniform-sides true", [0, 1]),
        ("--uniform-error 0.1 --one-way-error up", [0.3147, 0.8717]),
        ("--uniform-error 0.1 --shape", [0.5, 0.8717]),
        ("--max-jump 0", [0.448, 0.448]),
    ],
)
def test_restrictions_on_the_poverty_table(ends, flags, expected):
    assert ends(f"transition --example sipp-poverty --cell 1 1 {flags}") == approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ("--cell low middle", 0.246),
        ("--exit-time LOW", 1 / 0.317),
        ("--upward-mobility", 1.5 * 0.317),
        ("--downward-mobility", 1.5 * 0.307),
        ("--shorrocks", (3 - 0.683 - 0.533 - 0.693) / 2),
        ("--bartholomew", (246 + 231 + 236 + 221 + 2 * (71 + 86)) / 6000),
        ("--linear -1,0,2 0,0,0 0,0,0", (2 * 71 - 683) / 3000),
    ],
)
def test_each_target_without_errors_is_its_formula(ends, target, expected):
    assert ends(f"{TERCILES} --max-error 0 {target}") == approx([expected] * 2)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("683,246,71\n231,533,236\n86,221,693", "--counts --no-header"),
        ("x,b,c,a\nc,221,693,86\na,246,71,683\nb,533,236,231", "--counts --labels a b c"),
        ("a,683,246,71\nb,231,533,236\nc,86,221,693", "--counts --no-header"),
        (",1,2,3\n1,683,246,71\n2,231,533,236\n3,86,221,693", "--counts"),
        (
            "Terciles\n\nfrom;LOW;Mid;top\nlow;683;246;71\nmid;231;533;236\ntop;86;221;693",
            "--counts",
        ),
        (
            "x,a,b,c,Total\na,683,246,71,1000\nb,231,533,236,1000\nc,86,221,693,1000\n"
            "Total,1000,1000,1000,3000",
            "--counts",
        ),
        (
            "x,a,b,c\na,.683,.246,.071\nb,.231,.533,.236\nc,.086,.221,.693",
            "--origin-shares 0.333 0.333 0.333",
        ),
    ],
)
def test_each_layout_of_a_table_gives_the_same_bounds(ends, text, flags):
    Path("t.csv").write_text(text)
    found = ends(f"transition t.csv {flags} --fixed-margins --shorrocks --uniform-error 0.2")
    assert found == approx([0.2670, 0.8455], abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--level-set age", [0.4750, 0.9155]),
        ("--level-set age young,old", [0.4750, 0.9155]),
        ("--monotone-iv age --group-order age young old", [0.3333, 0.9223]),
    ],
)
def test_covariates(ends, flags, expected):
    found = ends(f"{CELLS} --cell 1 1 --max-error 0.2 --independent-error {flags}")
    assert found == approx(expected, abs=1e-4)


def test_given_picks_groups_and_by_splits_them(ends, rows):
    assert ends(f"{CELLS} --cell 1 1 --max-error 0 --given age=young") == approx([0.7, 0.7])
    both = ends(f"{CELLS} --cell 1 1 --max-error 0 --given age=young age=old")
    assert both == approx([205 / 315] * 2)
    split = rows(f"{CELLS} --cell 1 1 --max-error 0 --by age").set_index("age")
    assert split["lower"].to_dict() == approx({"young": 0.7, "old": 65 / 115})
    assert set(split["restrictions"]) == {"MaxError(0)"}


def test_options_of_restrictions_reach_the_library(rows):
    flags = "--max-error 0.5 --independent-error strict --shape within-groups --groups age"
    (names,) = rows(f"{CELLS} --cell 1 1 {flags}")["restrictions"]
    assert names == "MaxError(0.5), IndependentError(strict=True) and Shape(within_groups=True)"
    flags = "--max-error 0.2 --level-set age --window 1 --group-order age young old"
    published = rows(f"{CELLS} --cell 1 1 {flags} --method published").iloc[0]
    assert published["method"] == "published" and "window=1" in published["restrictions"]


def test_one_row_a_cell_has_the_sample_size_of_its_counts(rows):
    found = rows(f"{CELLS} --cell 1 1 --max-error 0 --ci").iloc[0]
    share = 205 / 315
    half_width = 1.96 * (share * (1 - share) / 315) ** 0.5
    assert found["ci_upper"] - found["ci_lower"] == approx(2 * half_width, rel=0.1)


@pytest.mark.parametrize(
    ("flags", "classes"),
    [
        ("--quantiles 3", tr.Quantiles(3)),
        ("--cutoffs 0.50 2 --destination-cutoffs line 3", tr.Cutoffs([0.5, 2], ["line", 3])),
        ("--mean-shares 0.5", tr.MeanShares([0.5])),
        ("--median-shares 0.6 2", tr.MedianShares([0.6, 2])),
    ],
)
def test_microdata_and_their_design_reach_the_library(rows, people, flags, classes):
    design = {"weights": "w", "cluster": "village", "strata": "region"}
    table = tr.Table.from_frame(people, "before", "after", classes=classes, **design)
    expected = sb.conf_int(
        sb.bound(table, tr.Matrix(), [tr.UniformError(0.05)]),
        level=0.9,
        method=sb.Subsample(20, 0.4),
        cover="set",
        simultaneous=True,
        rng=7,
    ).to_frame()
    found = rows(
        f"{PEOPLE} {flags} --weights w --cluster village --strata region --uniform-error 0.05 "
        "--ci 0.9 --ci-method subsample --draws 20 --fraction 0.4 --cover set --simultaneous "
        "--seed 7"
    )
    columns = ["lower", "upper", "ci_lower", "ci_upper"]
    assert found[columns].to_numpy() == approx(expected[columns].to_numpy())


def test_sensitivity_marks_refuted_values_and_gives_the_rest_intervals(rows):
    flags = "--independent-error --level-set age --sensitivity max-error 0.01 0.2 --ci --draws 10"
    refuted, fits = rows(f"{CELLS} --cell 1 1 {flags}").to_dict("records")
    assert refuted["status"] == "refuted" and pd.isna(refuted["ci_lower"])
    assert [fits["max-error"], fits["lower"], fits["upper"]] == approx(
        [0.2, 0.475, 0.9155], abs=1e-4
    )
    assert fits["ci_lower"] < 0.475 and fits["ci_upper"] > 0.9156


def test_by_and_sensitivity_combine(rows):
    found = rows(f"{CELLS} --cell 1 1 --by age --sensitivity max-error 0 0.1 --ci --draws 50")
    young = found.set_index(["age", "max-error"]).loc["young"]
    assert young["upper"].to_dict() == approx({0: 0.7, 0.1: (140 + 0.05 * 450) / 200})
    assert (found["ci_lower"] < found["lower"]).all() and (found["upper"] < found["ci_upper"]).all()
    assert (found["ci_upper"] < found["upper"] + 0.15).all()


def test_attained_ends_are_shown_only_while_a_gap_is_open(run):
    line = "transition counts.csv --counts --max-error 0.1 --shorrocks"
    closed, stopped = run(line), run(f"{line} --node-limit 0")
    assert "Sharp bounds" in closed.out and "attained" not in closed.out
    assert "not sharp" in stopped.out and "attained [" in stopped.out
    assert "--node-limit" in stopped.err


def test_narrowing_follows_the_order_typed(rows):
    steps = rows(
        "transition --example sipp-poverty --cell 1 1 --shape --uniform-error 0.1 --narrowing"
    )
    assert list(steps["restrictions"]) == ["No restriction", "+ Shape()", "+ UniformError(0.1)"]
    assert list(steps["lower"]) == approx([0, 0.5, 0.5])


def test_by_keeps_empty_classes_and_reports_what_it_leaves_out(run, rows):
    Path("t.csv").write_text("status,a,b\nx,1,1\nx,2,3\nx,3,2\ny,1,2\ny,2,1\nz,1,\n,1,1\n")
    line = "transition t.csv --origin a --destination b --by status --upward-mobility --max-error 0"
    assert rows(line).set_index("by status")["lower"].to_dict() == approx({"x": 0, "y": 1.5})
    err = run(line).err
    assert "1 of 7 rows have no 'status'" in err and "['z'], so these were left out" in err


@pytest.mark.parametrize(("name", "staying"), [("us-earnings", 0.5), ("germany-earnings", 0.618)])
def test_printed_examples(ends, name, staying):
    assert ends(f"transition --example {name} --cell 1 1 --max-error 0") == approx([staying] * 2)
