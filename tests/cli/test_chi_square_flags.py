"""The test of the restrictions, fitted bounds and chi-squared intervals, from the command line."""

import pytest
from pytest import approx
from scipy import stats

# The second mean is 2 below the first, and their difference has a standard error of √2.
FALLING = "cef --bin-shares 1 1 --bin-means 41 39 --bin-se 1 --increasing"
CELLS = "transition cells.csv --origin before --destination after --counts n --groups age"
SAME = f"{CELLS} --fixed-margins --max-error 0 --level-set age --cell 1 1"


def test_the_test_is_that_of_two_means(rows):
    (found,) = rows(f"{FALLING} --specification-test").to_dict("records")
    assert [found["statistic"], found["df"]] == approx([2, 1], rel=1e-4)
    assert found["pvalue"] == approx(stats.chi2.sf(2, 1), rel=1e-4)
    assert found["misfit_from"] == "Increasing()"


def test_a_refutation_names_the_flags_that_help(run, rows):
    done = run(SAME)
    assert (
        done.status == 3 and "--specification-test" in done.err and "--if-refuted fit" in done.err
    )
    (found,) = rows(f"{SAME} --if-refuted fit --ci --ci-method chi-square").to_dict("records")
    assert 65 / 115 < found["lower"] < 140 / 200 and found["status"] == "rejected"
    assert found["ci_lower"] < found["lower"] <= found["upper"] < found["ci_upper"]


@pytest.mark.parametrize("flag", ["--ci", "--binding"])
def test_the_test_stands_alone(run, flag):
    assert "cannot be combined" in run(f"{FALLING} --specification-test {flag}").err


@pytest.mark.parametrize("form", ["text", "latex"])
@pytest.mark.parametrize(
    ("flag", "heading"),
    [
        ("--specification-test", "pvalue"),
        ("--binding", "widening"),
        ("--breakdown origin-error 0.3", "breakdown"),
    ],
)
def test_every_explanation_is_typeset(run, flag, heading, form):
    line = f"transition --example sipp-poverty --cell 1 1 --max-error 0.1 {flag} --format {form}"
    done = run(line)
    assert done.status == 0 and heading in done.out
