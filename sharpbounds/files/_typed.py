"""Stata, SPSS and Parquet files, which state the type of each column."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._base import keyword, show
from .._survey import name_key
from ._library_errors import reading
from ._options import Options

_NO_ANSWER = re.compile(
    r"missing|refus|do(n.?t| not) know|unknown|no (answer|response)|non.?response|inapplicable"
    r"|not (applicable|available|stated|reported|ascertained|asked|in universe)"
    r"|^(n/?a|dk|niu|inap\.?)$"
)


def read_parquet(file: Path, options: Options) -> pd.DataFrame:
    """A Parquet file, with any named index as columns."""
    from pyarrow import parquet, types

    with reading("Parquet"), parquet.ParquetFile(file) as source:
        names = [name for name in source.schema_arrow.names if not name.startswith("__index_level")]
        chosen = [names[position] for position in options.selected([*map(_trimmed, names)])]
        table = source.read(columns=chosen)
        frame: pd.DataFrame = table.to_pandas()
        for field in table.schema:
            if types.is_decimal(field.type) and field.name in frame:
                frame[field.name] = frame[field.name].astype(float)
        if named := [name for name in frame.index.names if name is not None]:
            frame = frame.reset_index(named, allow_duplicates=True)
    frame = frame.reset_index(drop=True).rename(columns=_trimmed)
    if options.columns is not None:
        frame = frame[[*map(_trimmed, chosen)]]
    return _without_missing(frame, options)


def read_labelled(file: Path, kind: str, options: Options) -> pd.DataFrame:
    """A Stata or SPSS file. pyreadstat turns every declared missing value into NaN."""
    import pyreadstat

    reader = getattr(pyreadstat, f"read_{kind}")
    if kind == "por":
        options.refuse("an SPSS portable file", "encoding")
    settings = {"encoding": options.encoding} if options.encoding else {}
    fix = (
        "Save it again or, if its text is in a code page, pass one such as "
        f"{keyword('encoding', 'cp1252')}."
    )
    with reading("Stata" if kind == "dta" else "SPSS", fix):
        names = reader(str(file), metadataonly=True, **settings)[1].column_names
        chosen = [names[position] for position in options.selected(names)]
        frame, metadata = reader(str(file), usecols=chosen, **settings)
    frame = frame[chosen].infer_objects()
    labels = {
        name: {code: _trimmed(label) for code, label in labelled.items()}
        for name, labelled in metadata.variable_value_labels.items()
        if name in chosen
    }
    frame = _without_missing(frame, options)
    for name, labelled in labels.items():
        words = options.missing_words(name)
        unwanted = [code for code, label in labelled.items() if name_key(label) in words]
        frame[name] = frame[name].mask(frame[name].isin(unwanted))
    _apply_labels(frame, labels, options)
    return pd.DataFrame(frame)


def _without_missing(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    columns = []
    for name, series in frame.items():
        marks: list[Any] = options.missing_numbers(name)
        if isinstance(series.dtype, pd.CategoricalDtype):
            words = options.missing_words(name)
            series = series.cat.remove_categories(
                [
                    label
                    for label in series.cat.categories
                    if label in marks or name_key(label) in words
                ]
            )
        elif marks and series.dtype.kind in "iuf":
            # Stata's default type keeps 99.9 as 99.90000153.
            single = [float(np.float32(mark)) for mark in marks if mark % 1 and abs(mark) < 1e30]
            series = series.mask(series.isin(marks + single))
        columns.append(series)
    return pd.concat(columns, axis="columns") if columns else frame


def _apply_labels(frame: pd.DataFrame, labels: dict[str, dict[Any, str]], options: Options) -> None:
    observed = {name: set(frame[name].dropna().unique().tolist()) for name in labels}
    # Variables with the same labels, such as two waves of one question, get the same classes.
    shared: dict[frozenset[Any], set[Any]] = {}
    for name, labelled in labels.items():
        shared.setdefault(frozenset(labelled.items()), set()).update(observed[name])

    suspects = []
    for name, labelled in labels.items():
        suspects += [
            (name, code, label)
            for code, label in labelled.items()
            if code in observed[name] and _NO_ANSWER.search(name_key(label))
        ]
        codes = shared[frozenset(labelled.items())]
        wants_codes = options.codes if isinstance(options.codes, bool) else name in options.codes
        if wants_codes or not observed[name] or not codes <= labelled.keys():
            continue
        ordered = sorted(codes)
        classes = _distinct_labels(ordered, labelled)
        position = pd.Index(ordered).get_indexer(pd.Index(frame[name]))
        frame[name] = pd.Categorical.from_codes(position, pd.Index(classes), ordered=True)

    if suspects:
        name, code, label = suspects[0]
        others = list(dict.fromkeys(other for other, _, _ in suspects if other != name))
        marks = [_plain(code) for other, code, _ in suspects if other == name]
        options.warnings.append(
            (
                f"column {show(name)} holds {_plain(code)}, labelled {show(label)}, which was "
                f"kept as data. To drop such values, pass {keyword('missing', marks)}."
            )
            + (f" The same goes for {show(others, 200)}." if others else "")
        )


def _distinct_labels(codes: list[Any], labelled: dict[Any, str]) -> list[str]:
    """Each code's label, followed by the code where the label alone would be ambiguous."""
    uses = Counter(map(name_key, labelled.values()))
    with_code = [f"{labelled[code]} ({_plain(code)})".lstrip() for code in codes]
    classes = [
        labelled[code] if labelled[code] and uses[name_key(labelled[code])] == 1 else longer
        for code, longer in zip(codes, with_code, strict=True)
    ]
    return classes if len(set(classes)) == len(classes) else with_code


def _plain(code: Any) -> Any:
    return int(code) if isinstance(code, float) and code.is_integer() else code


def _trimmed(name: object) -> str:
    return " ".join(str(name).split())
