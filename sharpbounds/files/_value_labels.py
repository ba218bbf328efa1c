"""Value labels: ordered classes, and codes that seem to stand for no answer."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import pandas as pd

from .._base import keyword, show
from .._survey import name_key, remember_codes
from ._options import Options

_NO_ANSWER = re.compile(
    r"missing|refus|do(n.?t| not) know|unknown|no (answer|response)|non.?response|inapplicable"
    r"|not (applicable|available|stated|reported|ascertained|asked|in universe)"
    r"|^(n/?a|dk|niu|inap\.?)$"
)
_HIGH_CODE = re.compile(r"9*[6-9]|6+|7+|8+")


def apply_labels(frame: pd.DataFrame, labels: dict[str, dict[Any, str]], options: Options) -> None:
    """Turn each fully labelled column of `frame` into an ordered categorical, in place."""
    for name, labelled in labels.items():
        words = options.missing_words(name)
        unwanted = [code for code, label in labelled.items() if name_key(label) in words]
        frame[name] = frame[name].mask(frame[name].isin(unwanted))
    observed = {name: set(frame[name].dropna().unique().tolist()) for name in labels}
    # Variables with the same labels, such as two waves of one question, get the same classes.
    shared: dict[frozenset[Any], set[Any]] = {}
    for name, labelled in labels.items():
        shared.setdefault(frozenset(labelled.items()), set()).update(observed[name])

    suspects, scales = [], {}
    for name, labelled in labels.items():
        apart = _off_the_scale(labelled, observed[name])
        suspects += [
            (name, code, label)
            for code, label in labelled.items()
            if code in observed[name] and (code in apart or _NO_ANSWER.search(name_key(label)))
        ]
        codes = shared[frozenset(labelled.items())]
        wants_codes = options.codes if isinstance(options.codes, bool) else name in options.codes
        if wants_codes or not observed[name] or not codes <= labelled.keys():
            continue
        ordered = sorted(codes)
        classes = _distinct_labels(ordered, labelled)
        position = pd.Index(ordered).get_indexer(pd.Index(frame[name]))
        frame[name] = pd.Categorical.from_codes(position, pd.Index(classes), ordered=True)
        unused = [code for code in labelled if code not in codes]
        scale = zip([*_distinct_labels(unused, labelled), *classes], unused + ordered, strict=True)
        scales[name] = {label: _plain(code) for label, code in scale}
    remember_codes(frame, scales)

    if suspects:
        name, code, label = suspects[0]
        others = list(dict.fromkeys(other for other, _, _ in suspects if other != name))
        marks = [_plain(code) for other, code, _ in suspects if other == name]
        options.warnings.append(
            f"column {show(name)} holds {_plain(code)}, labelled {show(label)}, which was "
            f"kept as data. To drop such values, pass {keyword('missing', marks)}."
            + (f" The same goes for {show(others, 200)}." if others else "")
        )


def _off_the_scale(labelled: dict[Any, str], observed: set[Any]) -> set[Any]:
    """Codes that surveys keep for no answer, in any language: below zero, or 9 or 99 past a gap."""
    codes = sorted(code for code in {*labelled, *observed} if isinstance(code, int | float))
    if not codes or codes[-1] <= 0:
        return set()
    # A scale such as -2 to 2 takes negative values in earnest, and so does a net income.
    is_centred = codes[-1] > 1 and 0 in codes and codes == [-code for code in reversed(codes)]
    least = min((code for code in codes if code not in labelled), default=0)
    apart = set() if is_centred else {code for code in codes if code < min(least, 0)}
    scale = [code for code in codes if code >= 0]
    for top in range(len(scale) - 1, 1, -1):
        if scale[top] not in labelled or not _HIGH_CODE.fullmatch(str(_plain(scale[top]))):
            break
        below = scale[top - 1]
        is_counting = below - scale[0] == top - 1
        if scale[top] > (below + 1 if is_counting else max(1.5 * below, 10)):
            apart.update(scale[top:])
    return apart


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
