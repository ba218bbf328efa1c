"""Delimited text as people save it. An unexpected warning fails a test."""

import gzip

import pytest

from sharpbounds import DataWarning, InputError
from sharpbounds.files import read

pytestmark = pytest.mark.filterwarnings("error::sharpbounds.DataWarning")

CLEAN = "city,income,age\nZürich,1234.5,30\nGenève,,41\nZürich,-20.25,52\n"
EXPECTED = {
    "city": ["Zürich", "Genève", "Zürich"],
    "income": [1234.5, None, -20.25],
    "age": [30, 41, 52],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308", 1),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac lines": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "declared delimiter": "sep=;\n" + GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.50"'),
    "thousands apostrophes": CLEAN.replace("1234", "1’234"),
    "currency": CLEAN.replace("1234", "$1234").replace("-20", "-$20"),
    "minus sign": CLEAN.replace("-", "−"),
    "exponent": CLEAN.replace("1234.5", "1.2345E+03"),
    "title": "Household survey\n\n" + CLEAN,
    "padded title": "Household survey,,\n,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    **{mark: CLEAN.replace(",,", f",{mark},") for mark in ["NA", "n/a", ".", ".b", "#N/A", "NULL"]},
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_clean_data(read_text, cells, form):
    assert cells(read_text(SAVED[form])) == EXPECTED


def test_a_code_page_is_assumed_aloud(read_text, cells):
    with pytest.warns(DataWarning, match="'Zürich'.*encoding='cp1252'"):
        assert cells(read_text(CLEAN.encode("cp1252"))) == EXPECTED
    russian = "город,доход\nОмск,1\nТверь,2\n".encode("cp1251")
    assert cells(read_text(russian, encoding="cp1251"))["город"] == ["Омск", "Тверь"]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("x;y\n1.234;1\n2.345;2\n", {"thousands": "."}, {"x": [1234, 2345], "y": [1, 2]}),
        ("x;y\n1.234;1\n2.345;2\n", {"decimal": "."}, {"x": [1.234, 2.345], "y": [1, 2]}),
        ("x;y\n1.234;1,5\n2.345;2\n", {}, {"x": [1234, 2345], "y": [1.5, 2]}),
        ("x;y\n1.234;1,5\n2.345;2\n", {"columns": ["X "]}, {"x": [1234, 2345]}),
        ("x,y\n1.234,1\n2.345,2\n", {}, {"x": [1.234, 2.345], "y": [1, 2]}),
        ('x,y\n"12,34,567",1\n5,2\n', {}, {"x": [1234567, 5], "y": [1, 2]}),
        ("x\n1,5\n2,25\n", {}, {"x": [1.5, 2.25]}),
        ("x  y\n 1  2\n 3 4\n", {}, {"x": [1, 3], "y": [2, 4]}),
        ("1,2\n3,4\n", {"header": False}, {0: [1, 3], 1: [2, 4]}),
        ("2004,2008\n3,4\n", {"header": 1}, {"2004": [3], "2008": [4]}),
        ("a,b\nx,y\n3,4\n", {"header": 2}, {"x": [3], "y": [4]}),
        (",1,2\n1,30,4\n2,5,60\n", {}, {0: [1, 2], "1": [30, 5], "2": [4, 60]}),
        ('"x"\t"y"\n"1"\t5\t6\n"2"\t7\t8\n"3"\t4\t3\n', {"columns": "x"}, {"x": [5, 7, 4]}),
        ("x,y\n5,1\n-9,-9\n", {"missing": {"X": [-9]}, "columns": "x"}, {"x": [5, None]}),
        (
            "x,y\n5,1\nRefused,-9\n",
            {"missing": ["refused", "-9"]},
            {"x": [5, None], "y": [1, None]},
        ),
        ("a,b\nNone,None\nNone,Some\n", {}, {"a": ["None", "None"], "b": ["None", "Some"]}),
        ("g,x\nA,1\na,2\n", {"keep_case": True}, {"g": ["A", "a"], "x": [1, 2]}),
        ("x,y\nTRUE,1\nfalse,2\n", {}, {"x": [True, False], "y": [1, 2]}),
        ("id,y\n9007199254740993,1\n7,2\n", {}, {"id": ["9007199254740993", "7"], "y": [1, 2]}),
    ],
)
def test_settled_by_the_file_or_an_option(read_text, cells, text, options, expected):
    assert cells(read_text(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "message", "x"),
    [
        ("x;y\n1,234;1\n2,345;2\n", "line 2.*read as decimals", [1.234, 2.345]),
        ("x\ty\n1.234\t1\n2.345\t2\n", "read as decimals", [1.234, 2.345]),
        ("x,y\n5%,1\n50%,2\n", "proportions", [0.05, 0.5]),
        ("x,y\n(5),1\n6,2\n", "negative amount", [-5, 6]),
        ("x,y\n$5,1\n-,2\n$6,2\n", "accounts write zero", [5, None, 6]),
        ("x,y\n$5,1\n€6,2\n", "one unit", ["$5", "€6"]),
        ("x,y\n5,1\n6,2\n7+,3\n", r"line 4.*missing=\['7\+'\]", ["5", "6", "7+"]),
        ("x;y\n1,5;1\n2.5;2\n", "one way", ["1,5", "2.5"]),
        ("x,y\n8,1\nNone,2\n12,3\n", "'None' on line 3.*means zero", [8, None, 12]),
        ("x,y\n01,1\n001,2\n", "leading zeros", [1, 1]),
        ("x,y\nUS,1\nNA,2\n", "two-letter codes", ["US", "NA"]),
        ("x,y\nLow,low\nLOW,Low\n", "letter case", ["Low", "Low"]),
        ("x,y\nLow,1\nLow.,2\n", "'Low' and 'Low.' were kept apart", ["Low", "Low."]),
        ("x,y\n1,2\n3,4\n\nSource: census\n", "line 5.*notes", [1, 3]),
        ("x,y\n-,-\n1,2\n3,4\n", "line 2 holds only dashes", [1, 3]),
        ("x,y\n1,2\nx,y\n3,4\n5,6\n", "names come again", [1, 3, 5]),
        ("x,y,z\n1,2,3\n4,5\n", "line 3.*fewer than 3", [1, 4]),
        ("Wave: 3,Year: 2008\nx,y\n1,2\n3,4\n", "header=2 to confirm", [1, 3]),
        ('x,y\n1,"a\n2,b"\n3,c\n', "join lines 2 to 3", [1, 3]),
        ("x,y\n1,2\n3,4\nTotal,6\n", "totals in line 4 were left out", [1, 3]),
        ("x,y\na,2\nb,4\nTotal,7\n", "line 4 is labelled 'Total'", ["a", "b", "Total"]),
        ("x,y\nTotal,6\na,2\nb,4\n", "line 2 is labelled 'Total'", ["Total", "a", "b"]),
        ("x,y\na,2\nb,4\nMean,3\n", "line 4 is labelled 'Mean'", ["a", "b", "Mean"]),
        ("x,a,b,Total\na,1,2,3\nb,4,5,9\n", "'Total' is the sum of the others", ["a", "b"]),
    ],
)
def test_every_assumption_is_stated(read_text, cells, text, message, x):
    with pytest.warns(DataWarning, match=message):
        assert cells(read_text(text))["x"] == x


def test_both_margins_of_a_table_of_counts_are_left_out(read_text, cells):
    with pytest.warns(DataWarning, match="line 4 and column 'Total'"):
        table = read_text("from,a,b,Total\na,1,2,3\nb,4,5,9\nTotal,5,7,12\n")
    assert cells(table) == {"from": ["a", "b"], "a": [1, 4], "b": [2, 5]}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x;y\n1.234;1\n2.345;2\n", {}, r"'1.234' on line 2.*decimal='\.' or thousands='\.'"),
        ("x,y\n1.200,1\n950,2\n", {}, "decimals or thousands"),
        ("x\ty\n1,234\t1\n2,345\t2\n", {}, "decimals or thousands"),
        ("x,y\n1.5,1\n2.5,2\n", {"decimal": ","}, "'1.5' on line 2.*decimal=','"),
        ("1,2\n3,4\n", {}, "header=False"),
        ("x,y\nUSD,EUR\n1,2\n3,4\n5,6\n", {}, "header=1 or header=2"),
        ("x,y\n1,5,2\n3,4\n5,6\n", {}, "line 2 has 3 cells"),
        ('x,y\n1,2\n3,"4\n', {}, "line 3 has a quotation mark"),
        ("x,y\n" + "1,2\n" * 2000 + "\x013,4\n", {}, "line 2002 holds"),
        ("x,y\né,1\n".encode() + b"\xe9,2\n", {}, "line 3 is not UTF-8"),
        ("<html><table></table>", {}, "web page"),
        ("", {}, "empty"),
        ("x,y\n", {}, "no rows"),
        (CLEAN, {"columns": ["incme"]}, "Did you mean 'income'"),
        (CLEAN, {"missing": {"wage": [-9]}}, "missing='wage' is not a column"),
        (CLEAN, {"missing": [None]}, "not a list of marks"),
        (CLEAN, {"header": 0}, "count from 1"),
        (CLEAN, {"header": 9}, "past the end"),
        (CLEAN, {"sheet": 1}, "sheet=1 does not apply"),
        (CLEAN, {"encoding": "hex"}, "encoding='hex' is not known"),
        (CLEAN, {"delimiter": ";;"}, "one character"),
        (CLEAN, {"decimal": ",", "thousands": ","}, "both"),
        (CLEAN, {"name": "data.json"}, "not supported"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_an_error_names_the_cause(read_text, content, options, message):
    with pytest.raises(InputError, match=message):
        read_text(content, **options)


def test_a_wrong_path(tmp_path):
    (tmp_path / "panel.csv").write_text("x\n1\n")
    with pytest.raises(InputError, match=r"Did you mean 'panel\.csv'"):
        read(tmp_path / "panle.csv")
    with pytest.raises(InputError, match="folder"):
        read(tmp_path)
    with pytest.raises(InputError, match="path=3"):
        read(3)
