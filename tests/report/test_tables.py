import csv
import io
import json
import random
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from sharpbounds import report

MATRIX = pd.DataFrame(
    {
        "origin": ["poor", "poor", "non-poor", "non-poor"],
        "destination": ["poor", "non-poor", "poor", "non-poor"],
        "lower": [0.1, 0.2, 0.3, 0.4],
        "upper": [0.5, 0.6, 0.7, 0.8],
        "ci_lower": [0.05, 0.15, 0.25, 0.35],
        "ci_upper": [0.55, 0.65, 0.75, 0.85],
    }
)
KEYS = ["origin", "destination"]


def single(lower, upper, **columns):
    return pd.DataFrame([{"lower": lower, "upper": upper, **columns}])


def test_latex_puts_bounds_over_intervals():
    latex = report.to_latex(MATRIX, keys=KEYS, title="Poverty", label="tab:poverty")
    assert (
        "origin & poor & non-poor \\\\\n\\midrule\n"
        "poor & $[0.100, 0.500]$ & $[0.200, 0.600]$ \\\\\n"
        " & $(0.050, 0.550)$ & $(0.150, 0.650)$ \\\\\n\\addlinespace\n"
        "non-poor & $[0.300, 0.700]$ & $[0.400, 0.800]$ \\\\\n"
        " & $(0.250, 0.750)$ & $(0.350, 0.850)$ \\\\\n\\bottomrule"
    ) in latex
    assert r"\caption{Poverty}\label{tab:poverty}" in latex


def test_cells_follow_their_labels_not_the_order_of_rows():
    lines = report.to_text(MATRIX.iloc[[0, 3, 2, 1]], keys=KEYS, title="", digits=1).splitlines()
    assert lines[3].split() == ["poor", "[0.1,", "0.5]", "[0.2,", "0.6]"]
    assert lines[5].split() == ["non-poor", "[0.3,", "0.7]", "[0.4,", "0.8]"]


@pytest.mark.parametrize(
    ("lower", "upper", "text", "latex"),
    [
        (-1e-12, 0.5, "[0.000, 0.500]", "[0.000, 0.500]"),
        (36.614, 39.0, "[36.61, 39.00]", "[36.61, 39.00]"),
        (587.701, 587.704, "[587.701, 587.704]", "[587.701, 587.704]"),
        (0.00012, 0.00034, "[0.000120, 0.000340]", "[0.000120, 0.000340]"),
        (1e-7, np.inf, "[1.000e-07, inf]", r"[1.000\times 10^{-7}, \infty]"),
    ],
)
def test_digits_suit_the_numbers(lower, upper, text, latex):
    assert text in report.to_text(single(lower, upper), keys=[], title="")
    assert latex in report.to_latex(single(lower, upper), keys=[], title="")


@pytest.mark.parametrize("write", [report.to_text, report.to_html, report.to_latex])
def test_caveats_reach_every_format(write):
    frame = pd.concat(
        [
            single(0.1, 0.9, g="a", attained_lower=0.2, attained_upper=0.8, status="not sharp"),
            single(np.nan, np.nan, g="b", status="refuted"),
            single(np.nan, np.nan, g="c"),
        ]
    )
    table = write(frame, keys=["g"], title="Title", notes=["Shape() holds."])
    for part in ["[0.200, 0.800]", "not sharp", "refuted", "undefined", "Shape() holds."]:
        assert part in table
    short = write(frame, keys=["g"], title="Title", max_rows=2)
    assert "1 of 3 rows not shown (some are refuted)" in short


def test_long_and_wide_latex_tables_lose_nothing():
    cells = [(i, j, 10 * i + j, 1000) for i in range(75) for j in range(9)]
    frame = pd.DataFrame(cells, columns=[*KEYS, "lower", "upper"])
    latex = report.to_latex(frame, keys=KEYS, title="Big", digits=0)
    assert sorted(map(int, re.findall(r"\[(\d+), 1000\]", latex))) == list(frame["lower"])
    assert latex.count(r"\begin{table}") > 1
    assert latex.count(r"\caption") == 1


def test_close_keys_are_told_apart():
    frame = pd.DataFrame({"q": [0.1, 0.10000001], "lower": 0.0, "upper": 1.0})
    assert "0.10000001 " in report.to_text(frame, keys=["q"], title="")


@pytest.mark.parametrize(
    ("label", "latex"),
    [
        ("$5 & 10% #1 a_b", r"\$5 \& 10\% \#1 a\_b"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("<5 ≥ θ", r"\textless{}5 $\geq$ $\theta$"),
        ("[0, 5)", "{}[0, 5)"),
        ("a--b", "a-{}-b"),
    ],
)
def test_labels_stay_text_in_latex(label, latex):
    assert f"\n{latex} & $[" in report.to_latex(single(0, 1, g=label), keys=["g"], title="")


def test_exports_keep_full_precision_and_run_no_formula():
    frame = pd.DataFrame({"g": ["=1+1", "-5"], "lower": [-1 / 3, np.nan], "upper": [np.inf, 2]})
    assert report.to_csv(frame) == "g,lower,upper\n'=1+1,-0.3333333333333333,inf\n-5,,2.0\n"
    assert json.loads(report.to_json(frame, title="T", notes=["N"])) == {
        "title": "T",
        "notes": ["N"],
        "rows": [
            {"g": "=1+1", "lower": -1 / 3, "upper": "inf"},
            {"g": "-5", "lower": None, "upper": 2},
        ],
    }


def test_fuzzed_labels_stay_text():
    rng = random.Random(0)
    pieces = [*"$%&#_{}\\~^<>\"'=+-@,[* \n\r\tx", "</td>", "&amp;", "\\\\"]
    for _ in range(200):
        label = "".join(rng.choices(pieces, k=rng.randint(1, 8)))
        frame, arguments = single(0, 1, g=label), {"keys": ["g"], "title": label, "notes": [label]}

        page = ElementTree.fromstring(report.to_html(frame, **arguments))
        for place in (".//strong", ".//tbody/tr/th", ".//small"):
            assert page.find(place).text == re.sub("[\n\r\t]", " ", label)

        cell = list(csv.reader(io.StringIO(report.to_csv(frame), newline="")))[1][2]
        assert cell in (label, "'" + label)
        assert not cell.lstrip().startswith(("=", "+", "-", "@"))

        latex = report.to_latex(frame, **arguments)
        row = latex.split("\\midrule\n")[1].split(" & $[0.000, 1.000]$")[0]
        bare = re.sub(r"\\[&%$#_{}]|\\text[a-z]+\{\}|\{\}", "", row)
        assert not set(bare) & set("$%&#_{}\\~^<>\n"), label


def test_text_survives_an_ascii_console(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    text = report.to_text(single(0, 1, g="≥ 5 é"), keys=["g"], title="θ ≤ 1")
    assert text.isascii()
    assert "theta <= 1" in text and ">= 5" in text


@pytest.mark.parametrize("option", [{"digits": -1}, {"max_rows": 0}, {"label": "a}b"}])
def test_bad_options(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}="):
        report.to_latex(MATRIX, keys=KEYS, title="", **option)


def test_importing_loads_neither_matplotlib_nor_a_file_library():
    code = (
        "import sys, sharpbounds.report, sharpbounds.files;"
        "print({'matplotlib', 'pyreadstat', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
