"""The commands of the point estimators give what Python gives."""

from pathlib import Path

import numpy as np
import pytest

from sharpbounds.estimators import latent, two_sided

LATENT = "latent pairs.csv --parent father_income --child son_income son_occupation "
LATENT += "--categorical son_occupation --classes 2 2 --starts 2"
TWO_SIDED = "two-sided people.csv --outcome after --treatment before --covariates line"


@pytest.fixture
def pairs(run):
    frame = latent.simulate(300, rng=0).round(3)
    frame.to_csv("pairs.csv", index=False)
    return frame


def test_sampling_errors_are_binomial_for_known_classes(rows, run):
    found = rows("sampling counts.csv --counts --index shorrocks --ci 0.9")
    se = np.sqrt(0.683 * 0.317 / 1000)
    first = found.loc[0, ["estimate", "se", "ci_upper"]].tolist()
    assert first == pytest.approx([0.683, se, 0.683 + 1.645 * se], rel=1e-3)
    assert found.iloc[-1]["statistic"] == "shorrocks"
    assert found.iloc[-1]["estimate"] == pytest.approx((3 - 0.683 - 0.533 - 0.693) / 2)
    done = run("sampling counts.csv --counts --output m.tex --figure m.svg --latex-label tab:m")
    assert "0.683" in done.out and r"\label{tab:m}" in Path("m.tex").read_text()
    assert Path("m.svg").stat().st_size


def test_sampling_by_group(rows, run):
    line = "sampling cells.csv --origin before --destination after --counts n --by age"
    assert "matrix, age = young" in run(line).out
    found = rows(line)
    stays = found.query("origin == 1 and destination == 1").set_index("age")["estimate"]
    assert stays.to_dict() == pytest.approx({"young": 140 / 200, "old": 65 / 115})


def test_latent(rows, pairs):
    found = rows(f"{LATENT} --top-codes son_income=1.5e2 --index anderson --ci --draws 3")
    fit = latent.fit(
        pairs,
        parent="father_income",
        child=["son_income", "son_occupation"],
        categorical="son_occupation",
        classes=(2, 2),
        top_codes={"son_income": 150},
        starts=2,
        rng=0,
    )
    by_name = found.set_index("statistic")
    assert by_name.loc["transition", "estimate"].tolist() == pytest.approx(
        np.ravel(fit.matrix), abs=1e-4
    )
    means = fit.child_profiles["son_income", "mean"].tolist()
    assert by_name.loc["son_income: mean", "estimate"].tolist() == pytest.approx(means, rel=1e-4)
    assert by_name.loc["anderson", "se"] > 0


def test_two_sided(rows, people):
    options = "--error-sd 0 --segments 4 --copula frank --quantiles 2 --weights w"
    found = rows(f"{TWO_SIDED} {options} --where region=north").set_index("statistic")
    with pytest.warns(match="extreme"):
        fit = two_sided.fit(
            people[people.region == "north"],
            outcome="after",
            treatment="before",
            covariates="line",
            error_sd=0,
            segments=4,
            copula="frank",
            weights="w",
        )
    lower, estimate, upper = found.loc["rank correlation", ["ci_lower", "estimate", "ci_upper"]]
    assert lower < estimate == pytest.approx(fit.spearman()) and estimate < upper
    assert len(found.loc["transition"]) == 4


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sampling counts.csv --counts --index shorocks", "--index shorocks"),
        ("sampling counts.csv --counts --ci 95", "--ci 95"),
        ("sampling --example panel --quantiles 2 --by educ --figure a.png", "draws one matrix"),
        ("latent pairs.csv --parent father_income", "--child is missing"),
        (f"{LATENT} --draws 9", "Add --ci"),
        (f"{LATENT} --top-codes son_income=-900", "--top-codes"),
        (f"{LATENT} --profile-figure a.gif", "no known ending"),
        (f"{TWO_SIDED} --error-sd 99", "--error-sd 99 is too large"),
        (f"{TWO_SIDED} --copula normal", "--copula normal"),
        (f"{TWO_SIDED} --poverty-line 1", "go together"),
    ],
)
def test_refusals_name_the_flag(run, people, pairs, line, message):
    done = run(line)
    assert done.status == 2 and message in done.err, done.err


@pytest.mark.parametrize("command", ["sampling", "transition"])
def test_every_command_words_an_error_with_its_own_flags(run, command):
    Path("long.csv").write_text("who,year,pay\n1,1,5\n1,2,6\n")
    done = run(f"{command} long.csv --id who --time year --value pay --quantiles 2 --gap 3")
    assert done.status == 2 and "--gap 3 parts no two of the periods" in done.err
