"""What a reader of a table or figure is told."""

import pickle
import re
from dataclasses import dataclass

import pandas as pd
import pytest
from matplotlib.figure import Figure

import sharpbounds as sb
from sharpbounds import cef, report
from sharpbounds import transition as tr
from sharpbounds.extend import Note

pytestmark = pytest.mark.filterwarnings("ignore::sharpbounds.MisfitWarning")
FAMILIES = pd.DataFrame(
    {"Father": [1, 1, 2, 2] * 2, "Son": [1, 2, 2, 2, 1, 1, 1, 2], "caste": [*"aaaabbbb"]}
)
TABLE = tr.Table.from_frame(FAMILIES, "Father", "Son")
FALLING = cef.Bins([0, 50, 100], [60, 40])


def drawn(result, **options):
    figure = result.plot(Figure().subplots(), **options).figure
    texts = figure.findobj(lambda artist: hasattr(artist, "get_text"))
    return " ".join(" ".join(text.get_text() for text in texts).split())


def everywhere(result, **options):
    html = getattr(result, "typeset_html", result.to_html)
    return [result.to_latex(**options), html(**options), drawn(result, **options)]


@pytest.mark.parametrize("module", [cef, tr, sb.moments])
def test_every_built_in_has_words_of_its_own(module):
    public = [getattr(module, name) for name in module.__all__]
    parts = [c for c in public if isinstance(c, type) and issubclass(c, sb.Restriction | sb.Target)]
    assert [part for part in parts if part.in_words is sb.Target.in_words] == []


def test_words_and_column_names_replace_calls_except_in_plain_text():
    bounds = sb.bound(TABLE, tr.Matrix(), [tr.MaxError(0.05)])
    for text in everywhere(bounds):
        assert "transition probabilities" in text and re.search(r"5\\?% misclassified", text)
        assert "Father" in text and "Son" in text
        assert not re.search(r"Matrix\(|MaxError|(?i:origin|destination)", text)
    assert "Matrix()" in repr(bounds) and "origin" in repr(bounds)
    assert list(bounds.to_frame().columns[:2]) == ["origin", "destination"]


def test_a_subgroup_is_named_even_under_the_users_own_title():
    bins = cef.Bins.from_frame(FAMILIES, "Father", "Son", subgroup={"caste": "b"})
    bounds = sb.bound(bins, cef.Mean(0, 50))
    many = sb.bound_many({1: bins, 2: bins.named(subgroup="others")}, cef.Mean(0, 50))
    texts = [*everywhere(bounds), bounds.to_latex(caption="Mine"), drawn(bounds, title="Mine")]
    assert all("caste = b" in text for text in [*texts, *everywhere(many, notes="brief")])
    assert bins.variables.subgroup == "caste = b"


def test_words_follow_the_code_that_they_describe():
    class Worded(tr.MaxError):
        def in_words(self, data):
            return f"errors in {data.variables.y} & co"

    @dataclass(frozen=True, repr=False)
    class Rewritten(Worded):
        def constraints(self, model):
            return tr.MaxError(self.q / 2).constraints(model)

    class Renamed(tr.MaxError):
        name = "the"

    class Squared(tr.Cell):
        def transform_ends(self, values):
            return values**2

    for own, words in [(Worded, r"errors in Son \& co"), (Rewritten, "Rewritten(0.1)")]:
        assert f"Restrictions: {words}." in sb.bound(TABLE, tr.Cell(1, 1), own(0.1)).to_latex()
    latex = sb.bound(TABLE, Squared(1, 1), Renamed(0.1)).to_latex()
    assert "Restrictions: the." in latex and "Squared(1, 1)" in latex


@pytest.mark.parametrize("notes", ["brief", "short", "all"])
def test_a_misfit_is_never_omitted(notes):
    one = sb.bound(FALLING, cef.Mean(0, 50), cef.Increasing())
    rising = cef.Bins([0, 50, 100], [40, 60])
    many = sb.bound_many({"a": FALLING, "b": rising}, cef.Mean(0, 50), cef.Increasing())
    for result in (one, many, sb.difference(one, sb.bound(rising, cef.Mean(0, 50)))):
        for text in everywhere(result, notes=notes):
            assert "closest fit (misfit 100)" in text and "Sharp" not in text
    assert many.typeset_html(notes=notes).count("]†") == 1


def test_notes_are_short_and_carry_no_advice():
    filler = [f"Remark {letter}." + " And so on." * 10 for letter in "ABCDEF"]
    notes = (*filler, Note("Vital.", advice="Pass grid=9.", essential=True), Note(advice="Try it."))
    data = cef.Bins([0, 50, 100], [40, 60])
    vars(data)["notes"] = notes
    bounds = pickle.loads(pickle.dumps(sb.bound(data, cef.Mean(0, 50))))
    assert bounds.notes[-2:] == ("Vital. Pass grid=9.", "Try it.")
    for detail, remarks in [("brief", 0), ("short", 2), ("all", 6)]:
        latex = bounds.to_latex(notes=detail)
        assert latex.count("Remark") == remarks and "Vital." in latex
        assert "grid" not in latex and "Try" not in latex
    with pytest.raises(sb.InputError, match="notes='none'"):
        bounds.to_latex(notes="none")


def test_the_cases_notes_are_merged():
    def gap(size):
        return Note(f"A gap of {size} in 1,000.", essential=True)

    cases = {("a", "1"): ["All.", gap(0.5)], ("a", "2"): ["All.", gap(12)], ("b", "1"): ["All."]}
    assert report.by_case(cases) == ["All.", "For a: A gap of 0.5 to 12 in 1,000."]
