"""Bad input ends in one line that names the flag, a non-zero status, and nothing on stdout."""

import re
import sys
from pathlib import Path

import pytest

from sharpbounds.cli import _analysis

POVERTY = "transition --example sipp-poverty"
PEOPLE = "transition people.csv --origin before --destination after"
CELLS = "transition cells.csv --origin before --destination after --counts n"
SONS = "cef people.csv --x father --y son"
TYPED = "cef --bin-shares 1 1 --bin-means 40 60"


def assert_refused(done, words, status=2):
    assert (done.status, done.out) == (status, "")
    (line,) = done.err.splitlines()
    assert line.startswith("sharpbounds: error: ") and words in line
    assert not re.search(r" [a-z_]+=|Table\.|from_frame|JointBins", line)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "COMMAND"),
        ("transition", "There are no data"),
        ("transition people.csv", "--origin and --destination"),
        ("transition peple.csv --counts", "Did you mean 'people.csv'"),
        ("transition --example sip", "sipp-poverty"),
        ("transition people.csv --example panel", "cannot be combined"),
        (f"{POVERTY} --max-eror 0.1", "Did you mean '--max-error'"),
        (f"{POVERTY} --max 0.1", "'--max' is not expected"),
        (f"{POVERTY} --max-error 20", "--max-error 20 is not a proportion"),
        (f"{POVERTY} --max-error 0,2", "decimals with a point"),
        (f"{POVERTY} --shorrocks --cell 1 1 --narrowing", "needs a single target"),
        (f"{POVERTY} --linear 1,a 0,1", "--linear: 'a' is not a number"),
        (f"{POVERTY} --weights w", "--weights does not apply"),
        (f"{POVERTY} --level-set age", "the table has no groups"),
        (f"{POVERTY} --draws 10", "Add --ci"),
        (f"{POVERTY} --seed 0", "Add --ci"),
        (f"{POVERTY} --ci 95", "For 95%, pass 0.95"),
        (f"{POVERTY} --ci --fraction 0.3", "--ci-method subsample"),
        (f"{POVERTY} --ci --narrowing", "cannot be combined"),
        (f"{POVERTY} --sensitivity 0 0.1", "max-error"),
        (f"{POVERTY} --sensitivity max-error 0 10", "--sensitivity 10 is not a proportion"),
        (f"{POVERTY} --sensitivity max-error 0 --max-error 0.1", "Leave it out"),
        (f"{POVERTY} --uniform-sides true", "goes with --uniform-error"),
        (f"{POVERTY} --solver gurobi", "--solver gurobi is not recognised"),
        (f"{POVERTY} --shape --method closed-form", "--method auto"),
        (f"{POVERTY} --output table.docx", ".tex"),
        (f"{POVERTY} --figure nowhere/a.png", "does not exist"),
        (f"{POVERTY} --xlabel x", "Add --figure"),
        ("transition --example us-earnings --ci", "Pass --sample-size."),
        ("transition counts.csv --counts --output counts.csv", "would overwrite the data"),
        ("transition counts.csv --counts --quantiles 3", "--quantiles needs one row"),
        (PEOPLE, "pass --quantiles K or --cutoffs X"),
        (f"{PEOPLE} --quantiles 100000", "limit of 200"),
        (f"{PEOPLE} --quantiles 2 --cutoffs 1", "cannot be combined"),
        (f"{PEOPLE} --quantiles 2 --cluster vilage", "--cluster vilage is not a column"),
        (f"{PEOPLE} --quantiles 2 --sheet 2", "--sheet 2 does not apply"),
        (f"{PEOPLE} --quantiles 2 --sample-size 5", "goes with --counts"),
        (f"{CELLS} --monotone-iv age", "Pass --group-order COLUMN LOWEST ... HIGHEST."),
        (f"{CELLS} --weights n", "--weights needs microdata"),
        ("transition people.csv --origin region --destination coast --max-jump 1", "Pass --labels"),
        ("cef", "Say what the data are"),
        ("cef people.csv --x father", "--y COLUMN"),
        ("cef people.csv --x region --y son", "Pass --order LOWEST ... HIGHEST."),
        (f"{SONS} --parent father", "different kinds of data"),
        (f"{SONS} --within sorted", "needs both ranks"),
        (f"{SONS} --rank-matrix 3", "Pass --parent and --child"),
        (f"{SONS} --subgroup north", "COLUMN=VALUE"),
        (f"{TYPED} --ci", "Pass --bin-se"),
        (f"{TYPED} --range 100 0", "--range: "),
        (f"{TYPED} --breaks 50", "goes with --curvature"),
        ("cef --bin-edges 0 50 40 --bin-means 1 2", "--bin-edges 0 50 40 is not strictly"),
        ("cef --bin-edges 0 1 --bin-means 1 --distribution normal", "scipy.stats"),
        ("cef --bin-edges 0 1 --bin-means 1 --distribution beta", "takes a, b, then location"),
        ("verify --only mlx", "--only mlx is not in the catalogue"),
    ],
)
def test_bad_flags(run, people, line, words):
    assert_refused(run(line), words)


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("x,a,b\na,0.7,0.3\nb,0.1,0.9", "--counts", "pass --origin-shares"),
        ("a,b,c\n20,8,2\n8,24,8\n2,8,20", "--counts", "looks like counts"),
        ("1,20,8\n2,8,24", "--counts --no-header", "looks like labels"),
        ("20,8\n8,24", "--counts", "--no-header"),
        ("x,a,b\na,5,\nb,1,9", "--counts", "Write 0"),
        ("x,a,b\nb,5,2\na,1,9", "--counts", "Put both in one order"),
        ("x,a,b,Total\na,5,2,8\nb,1,9,11", "--counts", "called 'Total'"),
        (
            "a;b\n1.234;2.500\n3.100;4.200",
            "--origin a --destination b",
            "--decimal . or --thousands .",
        ),
        ("a,b,n\n1,1,-5\n2,2,1", "--origin a --destination b --counts n", "--counts n holds a neg"),
    ],
)
def test_files_that_could_be_misread(run, text, flags, words):
    Path("t.csv").write_text(text)
    assert_refused(run(f"transition t.csv {flags}"), words)


@pytest.mark.parametrize("text", ["x,a,b\nb,5,2\na,1,9", "x,2,1\n2,5,2\n1,1,9"])
def test_a_table_of_ranks_out_of_order(run, text):
    Path("t.csv").write_text(text)
    assert_refused(run("cef t.csv --counts"), "from the lowest class to the highest")


def test_bins_with_a_gap(run):
    Path("t.csv").write_text("left,right,mean\n0,49,5\n50,100,9\n")
    assert_refused(run("cef t.csv --bin-means mean --bin-edges left right"), "ends at 49")


def test_a_refutation_has_its_own_status(run):
    done = run(f"{CELLS} --fixed-margins --uniform-error 0.1 --independent-error --level-set age")
    assert_refused(done, "The smallest error rate that fits is 0.120", status=3)


def test_a_missing_matplotlib_is_reported_before_any_work(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert_refused(run(f"{POVERTY} --figure a.png"), "pip install", status=1)


@pytest.mark.parametrize(
    ("fault", "words", "status"),
    [(KeyboardInterrupt(), "interrupted", 130), (KeyError("a\nb"), "Add --debug", 1)],
)
def test_a_fault_shows_no_traceback(run, monkeypatch, fault, words, status):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr(_analysis, "bound", fail)
    assert_refused(run(POVERTY), words, status)
    if status == 1:
        with pytest.raises(KeyError):
            run(f"{POVERTY} --debug")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{POVERTY} --cell 7 7 --sensitivity max-error 0 0.1", "error: In Cell(7, 7)"),
        (f"{TYPED} --mean 0 50 --at 20 --ci", "error: For target 'Mean(0, 50)': "),
        (f"{TYPED} --at 20 --decreasing --sensitivity curvature 1", "closest fit: [1.0]."),
    ],
)
def test_a_single_data_set_has_no_key_in_messages(run, line, words):
    said = run(line).err
    assert words in said and "None" not in said
