"""Compressed files, further formats, and files that are damaged in one place."""

import bz2
import datetime
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

from sharpbounds import DataWarning, InputError
from sharpbounds.files import _formats, read

pytestmark = pytest.mark.filterwarnings("error::sharpbounds.DataWarning")

DATA = {"pay": [10.5, None, 1.3], "city": ["Bern", "Oslo", "Rome"]}
WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return buffer.getvalue()


PACKERS = {
    "plain": bytes,
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped({"in/": b"", "in/data": content, "__MACOSX/._data": b"\0"}),
}


@pytest.fixture
def written(tmp_path):
    def write(kind, columns):
        WRITERS[kind](pd.DataFrame(columns), str(tmp_path / f"written.{kind}"))
        return tmp_path / f"written.{kind}"

    return write


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_in_every_wrapper_under_any_name(written, read_text, cells, kind):
    content = written(kind, DATA).read_bytes()
    for pack in PACKERS.values():
        assert cells(read_text(pack(content), name="download")) == DATA


def test_sas_data_set(read_text, cells):
    content = Path(__file__).with_name("survey.sas7bdat.gz").read_bytes()
    assert cells(read_text(content, name="survey.sas7bdat.gz")) == DATA


def test_a_transport_file_that_is_cut_or_holds_two_data_sets(written, read_text):
    content = written("xpt", {"x": np.arange(100.0)}).read_bytes()
    with pytest.raises(InputError, match="middle of a record"):
        read_text(content[:-100])
    with pytest.raises(InputError, match="2 SAS data sets"):
        read_text(content + content[240:])


def test_shortened_sas_numbers_are_the_decimals_that_were_typed(written, read_text):
    typed = [1.3, -0.1, 250.75, 19.99, 7] * 4
    content = bytearray(written("xpt", {"x": typed}).read_bytes())
    # The variable's stated length, and then the first four bytes of each number.
    content[content.index(b"HEADER RECORD*******NAM") + 85] = 4
    content[-160:] = np.frombuffer(bytes(content[-160:]), "S4")[::2].tobytes()
    assert read_text(bytes(content))["x"].tolist() == typed


@pytest.mark.parametrize("wrapper", ["gzip", "bzip2", "xz", "zip"])
def test_the_unpacked_size_has_a_limit(read_text, monkeypatch, wrapper):
    monkeypatch.setattr(_formats, "_MOST_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_text(PACKERS[wrapper](b"x\n" + b"1\n" * 500))
    assert len(read_text(PACKERS[wrapper](b"x\n" + b"1\n" * 499))) == 499


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.csv": "x", "b.csv": "x"}), "holds 2 files.*a.csv"),
        (zipped({"META-INF/manifest.xml": "", "content.xml": ""}), "OpenDocument"),
        (gzip.compress(b"X\n\0\0\0\x03\0\x04\x81"), "is R data"),
        (gzip.compress(b"x\n1\n")[:-6], "cannot be read as gzip"),
        (tarred(), "tar archives"),
        (pickle.dumps(DATA), "pickle"),
        (b'[{"x": 1, "y": 2}]', "JSON"),
        (b"**COMPRESSED** **COMPRESSED**", "CPORT"),
        (b"<!DOCTYPE html><p>Log in", "web page"),
        (np.random.default_rng(0).bytes(2000), "not text"),
        (np.arange(500, dtype="i2").tobytes(), "not text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_real_cause(read_text, content, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_text(content, name="download")
    assert "encoding" not in str(caught.value)


@pytest.mark.parametrize("kind", ["dta", "parquet", "feather"])
def test_four_byte_floats_are_the_decimals_that_were_typed(written, kind):
    typed = [1.3, 0.1, 52345.67] * 400
    assert read(written(kind, {"x": np.float32(typed)}))["x"].tolist() == typed


@pytest.mark.parametrize("kind", ["dta", "sav", "xpt", "parquet", "feather"])
def test_only_what_a_typed_file_declares_is_missing(written, cells, kind):
    words = ["NA", "missing", "-", "Peru"]
    path = written(kind, {"x": words})
    with pytest.warns(DataWarning, match="does not declare missing"):
        assert cells(read(path)) == {"x": words}
    assert cells(read(path, missing=words[:3])) == {"x": [None, None, None, "Peru"]}


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_a_bad_byte_costs_neither_the_file_nor_the_other_labels(tmp_path, read_text, cells, kind):
    frame = pd.DataFrame({"ed": [1, 2], "née": ["Qtienne", "Zoë"], "pay": [1.5, 2.5]})
    labels = {"ed": {1: "Qcole", 2: "Lycée"}}
    path = tmp_path / "sound"
    if kind == "dta":
        frame.to_stata(path, version=118, write_index=False, value_labels=labels)
    else:
        pyreadstat.write_sav(frame, str(path), variable_value_labels=labels)
    content = path.read_bytes().replace(b"Qcole", b"\xc9cole").replace(b"Qtie", b"\xc9tie")
    with pytest.warns(DataWarning, match="'École' in column 'ed'"):
        found = cells(read_text(content))
    assert found == {"ed": ["École", "Lycée"], "née": ["Étienne", "Zoë"], "pay": [1.5, 2.5]}
    assert cells(read_text(content, columns=["pay"])) == {"pay": [1.5, 2.5]}


@pytest.mark.parametrize(("kind", "style"), [("dta", "%td"), ("dta", "%tc"), ("sav", "DATE11")])
def test_an_impossible_date_leaves_its_column_as_numbers(tmp_path, cells, kind, style):
    frame = pd.DataFrame({"pay": [1.5, 2.5], "left": [1.5, 3e17], "born": [0.0, 0.0]})
    formats = {"left": style, "born": "%td" if kind == "dta" else style}
    getattr(pyreadstat, f"write_{kind}")(frame, str(tmp_path / "d"), variable_format=formats)
    with pytest.warns(DataWarning, match="'left' holds a date"):
        found = cells(read(tmp_path / "d"))
    epoch = datetime.date(1960, 1, 1) if kind == "dta" else datetime.date(1582, 10, 14)
    assert found == {"pay": [1.5, 2.5], "left": [1.5, 3e17], "born": [epoch] * 2}


def test_a_bad_date_or_byte_in_parquet(tmp_path, cells):
    days = pa.array([1, 12345678], pa.int32()).cast(pa.date32())
    words = pa.array([b"\xc9cole", "Lycée".encode()]).view(pa.string())
    parquet.write_table(pa.table({"left": days, "ed": words, "pay": [1, 2]}), tmp_path / "d")
    with pytest.warns(DataWarning, match="holds a date|not UTF-8"):
        found = cells(read(tmp_path / "d"))
    assert found == {"left": [1, 12345678], "ed": ["École", "Lycée"], "pay": [1, 2]}


def test_hidden_rows_and_merged_cells_within_the_table(tmp_path, cells):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    sheet = book.active
    for row in (["Survey"], ["region", "x", "y"], ["north", 1, 2], [None, 3, 5], ["south", 2, 2]):
        sheet.append(row)
    sheet.merge_cells("A1:C1")
    book.save(path)
    expected = cells(read(path))
    sheet.merge_cells("A3:A4")
    sheet.row_dimensions[5].hidden = True
    book.save(path)
    with pytest.warns(DataWarning) as caught:
        assert cells(read(path)) == expected
    assert "hidden or filtered out, [5]" in str(caught[0].message)
    assert "merged cells that start at ['A3']" in str(caught[1].message)
