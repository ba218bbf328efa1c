from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("flags", "line"),
    [
        ("--quantiles 3 --cell 1 1 --max-error q", "lower = max(0, p11 - 3*q/2)"),
        ("transition --example sipp-terciles --cell 1 1 --max-error 0.1", "min(1, p11 + 3/20)"),
        (
            "counts.csv --counts --fixed-margins --cell low middle --uniform-error q",
            "upper = min(1, p12 + q)",
        ),
        ("--bin-edges 0 40 70 100 --mean 0 50 --increasing", "upper = 4*m1/5 + m2/5"),
        ("cef --bin-shares 50 50 --at 100 --increasing --range 0 q --q-range 0 inf", "upper = q"),
        ("--example india-1960s --at 99 --increasing", "lower = m6"),
    ],
)
def test_a_formula_from_the_flags_of_either_command(run, flags, line):
    done = run(f"derive {flags}")
    assert done.status == 0 and line in done.out, done.err


def test_latex_and_files(run):
    done = run("derive --quantiles 2 --cell 1 1 --max-error q --format latex --output f.tex f.txt")
    assert r"\min\bigl\{1,\; p_{11} + q\bigr\}" in done.out
    assert Path("f.tex").read_text(encoding="utf-8") == done.out
    assert "upper = min(1, p11 + q)" in Path("f.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--example sipp-poverty --cell 1 1 --max-error q", "divides by an unknown"),
        ("--quantiles 3 --max-error q", "one target"),
        ("--quantiles 150 --cell 1 1", "too many symbols"),
        ("--quantiles 3 --cell 1 1 --q-range 0 1", "--q-range needs q"),
        ("--quantiles 3 --cell 1 1 --weights w", "--weights needs a FILE"),
        ("--example india --at 5", "several sets"),
    ],
)
def test_what_cannot_be_derived(run, flags, message):
    done = run(f"derive {flags}")
    assert done.status == 2 and message in done.err


def test_verify_counts_literal_readings_apart_and_proves(run):
    printed = " ".join(run("verify --only mlr-3-true-sides anr-1 --trials 2 --prove").out.split())
    assert "Found: 1 sharp. Counted apart" in printed and "x uniform: sharp" in printed
