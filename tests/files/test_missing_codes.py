import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import DataWarning
from sharpbounds._survey._missing_codes import likely_missing_codes

RNG = np.random.default_rng(0)
INCOME = np.round(RNG.lognormal(10, 0.8, 5000))
WITH_LOSSES = np.round(RNG.normal(20_000, 15_000, 5000))


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (INCOME, [-9]),
        (INCOME, [-8, -2, -1]),
        (INCOME, [9_999_998, 9_999_999]),
        (np.log(INCOME), [-9]),
        (WITH_LOSSES, [-9, 9_999_999]),
        (np.append(INCOME, np.nan), [-999]),
        (np.arange(19), [98, 99]),
    ],
)
def test_planted_codes_are_found(values, codes):
    assert likely_missing_codes(np.append(values, codes * 5).astype(float)) == codes


@pytest.mark.parametrize(
    "values",
    [
        INCOME,
        WITH_LOSSES,
        np.minimum(INCOME, 99_999),
        np.arange(100),
        np.arange(-3, 4),
        np.arange(-9, 10),
        [np.nan],
        [],
    ],
)
def test_real_values_are_left_alone(values):
    assert likely_missing_codes(np.array(values, dtype=float)) == []


def test_reading_warns_and_keeps_the_value(read_text):
    with pytest.warns(DataWarning, match=r"'income' holds -9 \(2 rows\).*missing=\[-9\]"):
        frame = read_text("id,income\n1,52000\n2,-9\n3,31000\n4,-9\n")
    assert list(frame["income"]) == [52000, -9, 31000, -9]


def test_a_wide_survey_gets_a_summary(read_text):
    rows = [[f"v{number}" for number in range(30)], ["500"] * 30, ["-9"] * 30, ["700"] * 30]
    with pytest.warns(DataWarning) as caught:
        read_text("\n".join(map(",".join, rows)))
    assert len(caught) == 6
    assert "also in ['v5'" in str(caught[-1].message)


def test_a_warning_points_at_the_line_that_caused_it():
    """Python shows a warning once for each line, so one inside the library would come only once."""
    frame = {"before": [*range(100, 400), 9999999], "after": [*range(100, 401)]}
    with pytest.warns(sb.DataWarning, match="9999999") as caught:
        sb.transition.Table.from_frame(frame, "before", "after", classes=sb.transition.Cutoffs(200))
    assert [warning.filename for warning in caught] == [__file__]
