"""What the command reads and writes."""

import io
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from sharpbounds.cli._main import build_parser

TERCILES = "transition counts.csv --counts --fixed-margins --max-error 0.2"
INDIA = "--increasing --range 0 100 --example india"


def test_results_go_to_stdout_and_notes_to_stderr(run):
    done = run("transition --example sipp-poverty --cell 1 1 --uniform-error 0.1 --digits 4")
    assert done.out.splitlines() == [
        "Sharp bounds on Cell(1, 1)",
        "  [0.0243, 0.8717]",
        "Restrictions: UniformError(0.1).",
    ]
    assert done.err.startswith("note: Source: Millimet")


def test_every_format_holds_the_same_bounds(run):
    flags = "--output t.txt t.csv t.json --output t.tex --title 'Top 1% & $' --latex-label tab:a"
    done = run(f"{TERCILES} --cell low low --ci --draws 20 {flags}")
    assert Path("t.txt").read_text() == done.out and "[0.383, 0.983]" in done.out
    table, document = pd.read_csv("t.csv"), json.loads(Path("t.json").read_text())
    for row in (table.iloc[0], document["rows"][0]):
        assert [row["lower"], row["upper"]] == approx([0.383, 0.983])
    latex = Path("t.tex").read_text()
    assert r"\caption{Top 1\% \& \$}\label{tab:a}" in latex and "$[0.383, 0.983]$" in latex
    assert "from low to low" in latex and "multinomial" in latex
    brief = run(f"{TERCILES} --ci --draws 20 --format latex --brief-notes").out
    assert "misclassified" in brief and "20 draws" in brief and "multinomial" not in brief


def test_labels_stay_text(run):
    Path("t.csv").write_text("g,a,b\n=1+1,1,1\n=1+1,2,2\n$5_%,1,2\n$5_%,2,1\n")
    line = "transition t.csv --origin a --destination b --by g --cell 1 1 --max-error 0"
    assert "\n'=1+1," in run(f"{line} --format csv").out
    assert r"\$5\_\%" in run(f"{line} --format latex").out


def test_figures_in_each_format(run):
    flags = "--mean 0 50 --witnesses 25 --xlabel '$\\nope$' --figure a.png a.pdf a.svg"
    assert run(f"cef {INDIA}-1960s {flags}").status == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    drawing = Path("a.svg").read_text(encoding="utf-8")
    for words in ("Bin means", "Attains the lower end at 25", "[37.04, 39.19]", r"$\nope$"):
        assert words in drawing


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{TERCILES} --ci --draws 10", ["As reported", "Confidence interval"]),
        (f"{TERCILES} --shorrocks --shape --narrowing", ["diagonal"]),
        (f"{TERCILES} --shorrocks --sensitivity uniform-error 0 0.1", ["Error rate"]),
        (f"cef {INDIA} --mean 0 50", ["1950s", "cohort"]),
        (f"cef {INDIA} --envelope 11", ["1980s", "Father's education rank"]),
    ],
)
def test_each_kind_of_figure(run, line, words):
    assert run(f"{line} --figure a.svg").status == 0
    drawing = Path("a.svg").read_text(encoding="utf-8")
    assert [word for word in words if word not in drawing] == []


@pytest.mark.parametrize("extra", ["", "--by region"])
def test_a_missing_code_is_reported_once_and_can_be_dropped(run, people, extra):
    people.assign(after=people["after"].mask(people.index % 90 == 0, -99)).to_csv("people.csv")
    line = f"transition people.csv --origin before --destination AFTER --cutoffs 1 {extra}"
    err = run(line).err
    assert err.count("likely a code") == 1 and "pass --missing -99." in err
    for flags in ("--missing -99", "--missing-in after -99"):
        err = run(f"{line} {flags}").err
        assert "likely a code" not in err and "rows were dropped" in err


def test_columns_that_are_not_named_are_not_checked(run, people):
    people.assign(line=people["line"].mask(people.index < 9, -99)).to_csv("people.csv")
    assert run("cef people.csv --x father --y son --mean 0 50 --increasing").err == ""


def test_the_readers_flags(ends):
    text = "Доход|x\n\nкласс|доход\nа|1.000,5\nА|3.000,5\n"
    Path("t.txt").write_bytes(text.encode("cp1251"))
    flags = "--encoding cp1251 --header 3 --delimiter | --decimal , --thousands . --keep-case"
    line = f"cef t.txt --x класс --y доход --order а А --mean 0 50 {flags}"
    assert ends(line) == approx([1000.5] * 2)

    frame = pd.DataFrame({"x": [1, 2], "y": [3, 4]})
    frame.to_stata("t.dta", write_index=False, value_labels={"y": {3: "low", 4: "high"}})
    with pd.ExcelWriter("t.xlsx") as book:
        (frame * 2).to_excel(book, sheet_name="Old", index=False)
        frame.to_excel(book, sheet_name="New", index=False)
    for source in ("t.dta --codes", "t.dta --codes y", "t.xlsx --sheet New", "t.xlsx --sheet 2"):
        assert ends(f"cef {source} --x x --y y --mean 0 50") == approx([3, 3])


def test_verify_prints_verdicts_in_each_format(run):
    line = "verify --only anr-1 anr-4-one-bin --trials 8"
    done = run(f"{line} --counterexamples --output v.tex v.json")
    assert done.status == 0 and "anr-4-one-bin: " in done.out and "not a proof" in done.out
    assert r"\toprule" in Path("v.tex").read_text(encoding="utf-8")
    verdicts = pd.read_csv(io.StringIO(run(f"{line} --format csv").out), index_col="key")
    assert verdicts["status"].to_dict() == {"anr-1": "sharp", "anr-4-one-bin": "wider"}
    assert len(json.loads(Path("v.json").read_text())["rows"]) == 2


@pytest.mark.parametrize("command", ["", "transition", "cef", "derive", "verify"])
def test_help_has_examples_whose_flags_exist(run, command):
    done = run(f"{command} --help")
    assert done.status == 0 and done.out.isascii()
    examples = done.out.partition("examples:")[2].replace("\\\n", " ").splitlines()
    calls = [words[1:] for words in map(str.split, examples) if words[:1] == ["sharpbounds"]]
    assert len(calls) >= 3
    for arguments in calls:
        build_parser().parse_args(arguments)


def test_the_module_runs_as_a_process_and_returns_its_status():
    command = [sys.executable, "-m", "sharpbounds", "transition", "--example", "none"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


def test_brief_notes_keep_a_misfit_and_no_note_names_a_flag(run, people):
    line = f"cef {INDIA}-1980s --gradient --curvature 0.01 --format latex"
    for flag in ("--brief-notes", "--all-notes"):
        latex = run(f"{line} {flag}").out
        assert "closest fit" in latex and "Sharp bounds" not in latex and "-{}-" not in latex
    people.assign(after=people["after"].mask(people.index % 90 == 0, -99)).to_csv("people.csv")
    latex = run(
        "transition people.csv --origin before --destination after --cutoffs 1 --format latex"
    ).out
    assert "likely a code" in latex and "-{}-missing" not in latex


def test_the_layout_of_a_latex_table(run):
    line = f"{TERCILES} --cell low low --shorrocks --sensitivity uniform-error 0 0.1 --format latex"
    assert "Error rate & " in run(f"{line} --rows uniform-error").out
    assert "Panel B. Error rate: 0.1" in run(f"{line} --panels uniform-error").out
    assert "--rows error is not a key" in run(f"{line} --rows error").err
