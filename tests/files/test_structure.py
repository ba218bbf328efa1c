"""Totals, codes and classes, which are known by their structure in any language."""

import numpy as np
import pandas as pd
import pytest

import sharpbounds as sb
from sharpbounds import DataWarning, InputError
from sharpbounds import transition as tr

pytestmark = pytest.mark.filterwarnings("error::sharpbounds.DataWarning")

COUNTS = [[40, 8, 2], [10, 80, 10], [5, 15, 30]]
WITH_TOTALS = np.array([[40, 8, 2, 50], [10, 80, 10, 100], [5, 15, 30, 50], [55, 103, 42, 200]])
SCHOOLING = {1: "none", 2: "primary", 3: "secondary", 4: "college"}


@pytest.fixture
def stata(tmp_path):
    def write_and_read(columns, **labels):
        pd.DataFrame(columns).to_stata(tmp_path / "s.dta", write_index=False, value_labels=labels)
        return sb.read(tmp_path / "s.dta")

    return write_and_read


@pytest.mark.parametrize("word", ["Overall", "Insgesamt", "合計", ""])
@pytest.mark.parametrize("classes", [["low", "mid", "top"], [1, 2, 3]])
def test_totals_under_any_name_are_left_out(read_text, word, classes):
    names = [*classes, word]
    with pytest.warns(DataWarning) as caught:
        table = read_text(pd.DataFrame(WITH_TOTALS, names, names).to_csv(index_label="from"))
    assert "totals in line 5" in str(caught[-1].message)
    assert table.iloc[:, 1:].to_numpy().tolist() == COUNTS
    assert table["from"].tolist() == classes


def test_rounded_totals_and_a_row_of_sums_alone(read_text):
    with pytest.warns(DataWarning, match="totals in line 4"):
        table = read_text(
            "de,a,b,Ensemble\na,33.3,16.7,50.1\nb,12.4,37.5,49.9\nEnsemble,45.8,54.2,100"
        )
    assert table.shape == (2, 3)
    with pytest.warns(DataWarning, match="line 4 is labelled 'Summe'"):
        read_text("von,a,b\na,30,10\nb,5,25\nSumme,35,35")


def test_totals_in_a_frame_an_array_or_rows_of_cells():
    names = ["low", "mid", "top", "Gesamt"]
    frame = pd.DataFrame(WITH_TOTALS, names, names)
    with pytest.raises(InputError, match="row 'Gesamt' and column 'Gesamt' are sums"):
        tr.Table.from_counts(frame)
    with pytest.warns(DataWarning, match="row 1 and column 1 are sums"):
        assert tr.Table.from_counts(WITH_TOTALS[::-1, ::-1]).notes
    with pytest.warns(DataWarning, match="column 4 is the sum"):
        tr.Table.from_counts(WITH_TOTALS[:3])
    with pytest.warns(DataWarning, match="'Gesamt' are sums"):
        tr.Table.from_frame(frame.stack().reset_index(), "level_0", "level_1", weights=0)
    with pytest.warns(DataWarning, match="cumulative"):
        tr.Table.from_counts([[80, 96, 100], [10, 90, 100], [10, 40, 100]])


def test_independent_classes_that_happen_to_add_up_are_kept(read_text):
    assert read_text("x,a,b,c\na,1,1,2\nb,1,1,2\nc,2,2,4").shape == (3, 4)


@pytest.mark.parametrize(
    ("codes", "odd"),
    [([-2, 1, 2, 3], -2), ([-1, 0, 1], -1), ([1, 2, 3, 8], 8), ([0, 6, 12, 77], 77)],
)
def test_a_labelled_code_off_the_scale(stata, codes, odd):
    with pytest.warns(DataWarning, match=rf"missing=\[{odd}\]"):
        stata({"x": codes}, x={code: f"Antwort {code}" for code in codes})


@pytest.mark.parametrize("codes", [range(-2, 3), range(1, 10), [0, 4, 8]])
def test_a_scale_that_reaches_such_codes_in_earnest(stata, codes):
    frame = stata({"x": codes}, x={code: f"Antwort {code}" for code in codes})
    assert frame["x"].nunique() == len(codes)


@pytest.mark.parametrize(
    "labels",
    [
        {"father": SCHOOLING},
        {"son": SCHOOLING},
        {"father": SCHOOLING, "son": {1: "keine", 2: "Grund", 3: "Real", 4: "Uni"}},
        {
            "father": {1: "none", 2: "primary", 3: "secondary"},
            "son": {2: "primary", 3: "b", 4: "c"},
        },
        {"father": {1: "0", 2: "3", 3: "4", 4: "9"}},
    ],
)
def test_classes_are_matched_by_code(stata, labels):
    frame = stata({"father": [1, 1, 2, 2, 3, 3], "son": [2, 2, 2, 3, 3, 4]}, **labels)
    table = tr.Table.from_frame(frame[frame.index < 9].rename(columns=str.upper), "FATHER", "SON")
    expected = [[0, 2, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1], [0, 0, 0, 0]]
    assert 6 * table.joint == pytest.approx(np.array(expected))
    with pytest.raises(InputError, match=r"origin class .* is empty"):
        sb.bound(table, tr.Shorrocks(), [tr.MaxError(0)])


def test_different_questions_keep_their_own_classes(stata):
    jobs = {1: "farm", 2: "shop", 3: "office"}
    frame = stata({"ed": [1, 2, 2], "job": [1, 2, 3]}, ed={1: "low", 2: "high"}, job=jobs)
    assert tr.Table.from_frame(frame, "ed", "job").shape == (2, 3)
    frame = {"a": [1, 2], "b": [3, 4]}
    with pytest.warns(DataWarning, match="matched in order"):
        tr.Table.from_frame(frame, "a", "b")


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float[pyarrow]"])
@pytest.mark.parametrize("line", [1.3, 1.1])
def test_a_four_byte_income_on_a_cutoff_goes_up(dtype, line):
    frame = pd.DataFrame({"a": [0.5, line, line, 3], "b": [0.5, line, 3, 3]}).astype(dtype)
    for cutoff in (line, np.float32(line), [np.float32(line)]):
        table = tr.Table.from_frame(frame, "a", "b", classes=tr.Cutoffs(cutoff))
        assert table.joint.tolist() == [[0.25, 0], [0, 0.75]]


@pytest.mark.parametrize(
    "index", [tr.DownwardMobility(), tr.Shorrocks(), tr.Bartholomew(), tr.ExitTime(5)]
)
def test_an_index_of_a_class_that_a_top_code_emptied_is_refused(index):
    frame = {"a": np.arange(1000, 1200), "b": np.arange(1000, 1200).clip(max=1140)}
    with pytest.warns(DataWarning, match="Class 5 is empty"):
        table = tr.Table.from_frame(frame, "a", "b", classes=tr.Quantiles(5))
    with pytest.raises(InputError, match="destination class 5 is empty"):
        sb.bound(table, index, [tr.MaxError(0.1)])


def test_a_class_that_everyone_left_is_named_and_counted():
    with pytest.warns(DataWarning, match="Destination class 1 is empty"):
        found = sb.bound(
            tr.Table.from_counts([[0, 5], [0, 9]]), tr.UpwardMobility(), [tr.MaxError(0)]
        )
    assert (found.lower, found.upper) == pytest.approx((2, 2))


def test_one_column_as_both_periods():
    with pytest.warns(DataWarning, match="are the same column"):
        tr.Table.from_frame({"pay": range(30)}, "pay", "PAY", classes=tr.Quantiles(3))


def test_one_row_a_cell_gives_no_interval():
    cells = {"a": [1, 1, 2, 2], "b": [1, 2, 1, 2], "n": [800, 200, 100, 900]}
    bounds = sb.bound(
        tr.Table.from_frame(cells, "a", "b", weights="n"), tr.Cell(1, 1), [tr.MaxError(0)]
    )
    assert bounds.lower == pytest.approx(0.8)
    with pytest.raises(InputError, match=r"not a sample of 4 people.*from_counts"):
        sb.conf_int(bounds, rng=0)
