"""Stata, SPSS, Excel and Parquet files."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from sharpbounds import DataWarning, InputError
from sharpbounds.files import read

pytestmark = pytest.mark.filterwarnings("error::sharpbounds.DataWarning")


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    """Write a Stata or an SPSS file with value labels."""

    def write(columns, labels):
        path = tmp_path / f"data.{request.param}"
        writer = getattr(pyreadstat, f"write_{request.param}")
        writer(pd.DataFrame(columns), str(path), variable_value_labels=labels)
        return path

    return write


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_labels_keep_the_order_of_their_codes(labelled, cells):
    schooling = {10: "College", 1: "None", 2: "Primary"}
    path = labelled({"dad": [2, 1, 1], "son": [10, 2, 2]}, {"dad": schooling, "son": schooling})
    frame = read(path)
    assert cells(frame) == {
        "dad": ["Primary", "None", "None"],
        "son": ["College", "Primary", "Primary"],
    }
    for name in frame:
        assert frame[name].cat.ordered
        assert list(frame[name].cat.categories) == ["None", "Primary", "College"]
    assert cells(read(path, columns=["son", "DAD"], codes=["dad"]))["dad"] == [2, 1, 1]


def test_repeated_labels_stay_separate_classes(labelled):
    frame = read(labelled({"x": [3, 2, 1]}, {"x": {1: "Other", 2: "Farm", 3: "other"}}))
    assert list(frame["x"]) == ["other (3)", "Farm", "Other (1)"]


def test_a_partly_labelled_variable_keeps_its_numbers(labelled, cells):
    path = labelled({"x": [0, 5, 7]}, {"x": {0: "No schooling", 7: "Refused"}})
    with pytest.warns(DataWarning, match=r"labelled 'Refused'.*missing=\[7\]"):
        assert cells(read(path)) == {"x": [0, 5, 7]}
    assert cells(read(path, missing=["refused"])) == {"x": [0, 5, None]}
    assert cells(read(path, missing=7)) == {"x": [0, 5, None]}


def test_stata_extended_missing_values(tmp_path, cells):
    path = tmp_path / "data.dta"
    pyreadstat.write_dta(
        pd.DataFrame({"x": [1, "a", 2, "z"]}),
        str(path),
        missing_user_values={"x": ["a", "z"]},
        variable_value_labels={"x": {1: "Low", 2: "High", "a": "Refused"}},
    )
    assert cells(read(path)) == {"x": ["Low", None, "High", None]}


def test_spss_user_defined_missing_values(tmp_path, cells):
    path = tmp_path / "data.sav"
    pyreadstat.write_sav(
        pd.DataFrame({"x": [1, 8, 97, 2], "s": ["a", "x", "b", ""]}),
        str(path),
        missing_ranges={"x": [8, {"lo": 90, "hi": 99}], "s": ["x"]},
    )
    assert cells(read(path)) == {"x": [1, None, None, 2], "s": ["a", None, "b", None]}


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_versions_and_single_precision_marks(tmp_path, cells, version):
    path = tmp_path / "data.dta"
    data = pd.DataFrame({"x": np.float32([1.5, 99.9]), "city": ["Zürich ", "Bern"]})
    data.to_stata(path, version=version, write_index=False)
    assert cells(read(path, missing=[99.9])) == {"x": [1.5, None], "city": ["Zürich", "Bern"]}


def test_excel_mixes_stored_numbers_with_typed_ones(tmp_path, cells):
    rows = [["Survey"], [], [None, " x", "y"], [None, 1.234, 1], [], [None, "2,5", "#N/A"]]
    path = workbook(tmp_path / "data.xlsx", Notes=[["Read me"]], Data=rows)
    assert cells(read(path)) == {"x": [1.234, 2.5], "y": [1, None]}


def test_excel_with_two_tables_needs_a_sheet(tmp_path, cells):
    path = workbook(tmp_path / "data.xlsx", Men=[["x", "y"], [1, 2]], Women=[["x", "y"], [3, 4]])
    with pytest.raises(InputError, match="sheet='Men'"):
        read(path)
    with pytest.raises(InputError, match="Did you mean 'Women'"):
        read(path, sheet="Woman")
    for sheet in ("women", 2):
        assert cells(read(path, sheet=sheet)) == {"x": [3], "y": [4]}


def test_an_uncomputed_formula_is_not_taken_for_missing(tmp_path):
    path = workbook(tmp_path / "data.xlsx", Data=[["x", "y"], [1, 2], [3, "=A3*2"]])
    with pytest.raises(InputError, match=r"B3.*formula"):
        read(path)


def test_old_excel_format(cells):
    assert cells(read(Path(__file__).with_name("survey.xls"))) == {
        "region": ["North", "South", "North"],
        "income": [1.234, None, 2500],
        "seen": ["2020-01-02", "2021-03-04", "2022-05-06"],
        "urban": [True, False, True],
    }


def test_text_saved_under_an_excel_name(read_text, cells):
    assert cells(read_text("x\ty\n1\t2\n3\t4\n", name="data.xls")) == {"x": [1, 3], "y": [2, 4]}


def test_parquet(tmp_path, cells):
    data = pd.DataFrame(
        {
            "pay": [Decimal("1.50"), Decimal("-9"), None],
            "level": pd.Categorical(["low", "high", "dk"], ["low", "high", "dk"], ordered=True),
        },
        index=pd.Index([7, 8, 5], name="id"),
    )
    data.to_parquet(tmp_path / "data.parquet")
    frame = read(tmp_path / "data.parquet", missing=[-9, "dk"])
    assert cells(frame) == {
        "id": [7, 8, 5],
        "pay": [1.5, None, None],
        "level": ["low", "high", None],
    }
    assert list(frame["level"].cat.categories) == ["low", "high"]
    assert list(read(tmp_path / "data.parquet", columns=["level", "id"])) == ["level", "id"]


@pytest.mark.parametrize("suffix", ["dta", "sav", "xlsx", "parquet"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_file_cut_short_is_refused(tmp_path, suffix, share):
    path = tmp_path / f"data.{suffix}"
    data = pd.DataFrame({"x": np.arange(300) / 7, "y": np.arange(300) / 3})
    if suffix in ("dta", "sav"):
        getattr(pyreadstat, f"write_{suffix}")(data, str(path))
    else:
        (data.to_excel if suffix == "xlsx" else data.to_parquet)(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="cannot be read as"):
        read(path)
