"""Text columns: one spelling for each label, and NaN for the marks of a missing value."""

from __future__ import annotations

import re
import string
import unicodedata
from collections import Counter
from collections.abc import Hashable
from typing import Any

import pandas as pd

from .._base import keyword, show
from .._survey import name_key
from ._options import Options

DASHES = frozenset({"-", "--", "---", "–", "—", "−"})
# In lower case. "None" is not here: among labels it is usually a level of schooling.
MISSING_MARKS = DASHES | {
    *("", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "\\n", "missing"),
    *("?", ".", "..", "...", "…", ":"),
    *("#n/a", "#na", "#nv", "#null!", "#div/0!", "#value!", "#ref!", "#num!", "#name?"),
    *(f".{letter}" for letter in string.ascii_lowercase),
}
_MOST_LABELS = 1000  # a column with more holds identifiers, in which case can matter


def tidy_labels(frame: pd.DataFrame, options: Options, *, typed: bool) -> None:
    """Clean every text column in place. A `typed` file has already said what is missing."""
    spellings: dict[int, Counter[str]] = {}
    for position, (name, series) in enumerate(frame.items()):
        if isinstance(series.dtype, pd.CategoricalDtype):
            labels = list(series.cat.categories)
            is_text = all(isinstance(label, str) for label in labels)
            if is_text and len(set(map(name_key, labels))) == len(labels):
                spellings[position] = Counter(map(_trimmed, labels))
                frame.isetitem(position, series.cat.rename_categories(_trimmed).array)
        elif pd.api.types.infer_dtype(series) == "string":
            series = _cleaned(name, series, options, typed)
            frame.isetitem(position, series.array)
            if series.nunique() <= _MOST_LABELS:
                counts = series.value_counts(sort=False)
                spellings[position] = Counter(dict(zip(counts.index, counts, strict=True)))
    if not options.keep_case:
        _unify_case(frame, spellings, options)
    _warn_of_near_twins([label for counts in spellings.values() for label in counts], options)


def _cleaned(
    name: Hashable, series: pd.Series[Any], options: Options, typed: bool
) -> pd.Series[Any]:
    rows, distinct = pd.factorize(series)
    labels = [_trimmed(label) for label in distinct.tolist()]
    words, numbers = options.missing_words(name), options.missing_numbers(name)
    asked = words | {f"{number:.15g}" for number in numbers}
    marks = asked if typed else MISSING_MARKS | asked
    if typed:
        doubtful = MISSING_MARKS - asked
        if usual := [label for label in labels if label.casefold() in doubtful]:
            options.warnings.append(
                f"column {show(name)} holds the text {show(usual[0])}, which the file does not "
                f"declare missing, so it was kept. To drop it, pass {keyword('missing', usual)}."
            )
    # Among country or region codes, NA may be Namibia or North America.
    elif "NA" in labels and "na" not in words:
        others = [label for label in labels if label.casefold() not in marks]
        if others and all(re.fullmatch("[A-Z]{2}", label) for label in others):
            marks -= {"na"}
            options.warnings.append(
                f"column {show(name)} holds two-letter codes, so 'NA' was kept as one. If it "
                f"means missing, pass {keyword('missing', ['NA'])}."
            )
    kept = pd.Series([None if label.casefold() in marks else label for label in labels])
    return pd.Series(kept.array.take(rows, allow_fill=True))


def _unify_case(frame: pd.DataFrame, spellings: dict[int, Counter[str]], options: Options) -> None:
    """Use each label's commonest spelling in every column, so that origins match destinations."""
    usual: dict[str, str] = {}
    for label, _ in sum(spellings.values(), Counter[str]()).most_common():
        usual.setdefault(label.casefold(), label)
    changed: dict[str, str] = {}
    for position, counts in spellings.items():
        respelled = {label: usual[label.casefold()] for label in counts}
        if changes := {old: new for old, new in respelled.items() if old != new}:
            series = frame.iloc[:, position]
            is_categorical = isinstance(series.dtype, pd.CategoricalDtype)
            series = (
                series.cat.rename_categories(changes) if is_categorical else series.map(respelled)
            )
            frame.isetitem(position, series.array)
            changed |= changes
    if changed:
        examples = ", ".join(f"{show(old)} as {show(new)}" for old, new in [*changed.items()][:3])
        options.warnings.append(
            "labels that differ only in letter case were read as one: "
            f"{examples}{', …' if len(changed) > 3 else ''}. To keep them apart, pass "
            f"{keyword('keep_case', True)}."
        )


def _warn_of_near_twins(labels: list[str], options: Options) -> None:
    """A stray full stop, or full-width letters, would split one class in two."""
    seen: dict[str, str] = {}
    for label in labels:
        key = unicodedata.normalize("NFKC", label).casefold().rstrip(".,; ")
        if (twin := seen.setdefault(key, label)).casefold() != label.casefold():
            options.warnings.append(
                f"the labels {show(twin)} and {show(label)} were kept apart. "
                "If they mean the same, spell them the same."
            )
            return


def _trimmed(label: str) -> str:
    return " ".join(unicodedata.normalize("NFC", label).split())
