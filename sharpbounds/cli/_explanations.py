"""--binding, --breakdown and --specification-test: what the conclusions rest on."""

from __future__ import annotations

import warnings
from typing import Any

import pandas as pd

import sharpbounds as sb

from ..core import Caption, Problem, Target, Words, bound, listed, name_of, restriction_note
from ._analysis import Question
from ._flags import Args, blaming, number
from ._output import write_table
from ._source import Cases


def explain(args: Args, question: Question, cases: Cases) -> None:
    """Write a row for each group, target and entry."""
    by, parts = args.by or [], []
    rows_of = _binding if args.binding else _breakdown if args.breakdown else _test
    # The test is the same for any target.
    asked = list(question.targets.items())[: 1 if args.specification_test else None]
    for key, data in cases.items():
        values: Any = key if by[1:] else [key] * len(by)
        for name, target in asked:
            with sb.inference.naming(by, values):
                rows = rows_of(args, question, data, target)
            named = {} if args.specification_test else {"target": name}
            outer = pd.DataFrame(dict(zip(by, values, strict=True)) | named, rows.index)
            outer.columns = [f"by {name}" if name in rows else name for name in outer]
            parts.append(pd.concat([outer, rows], axis=1))
    stated = [*question.restrictions, *(args.breakdown or [])[:1]]
    names = " and ".join(part if isinstance(part, str) else name_of(part) for part in stated)
    notes = [*args.sample_notes, restriction_note(names or "none")]
    if args.binding:
        title = "Bounds without each restriction"
        notes.append("Restrictions that imply each other bind only jointly, so neither is marked.")
    elif args.specification_test:
        title = "Specification test"
        notes.append("A small p-value says that sampling error cannot explain the misfit.")
    else:
        title = f"The smallest {args.breakdown[0]} at which the bounds include {args.breakdown[1]}"
        notes.append("It is inf where no value does.")
    restrictions, targets = tuple(question.restrictions), question.targets.values()
    problems = [Problem(data, one, restrictions) for data in cases.values() for one in targets]
    about = Caption(title, (), tuple(notes), Words.of(problems))
    write_table(args, pd.concat(parts, ignore_index=True), about)


def _binding(args: Args, question: Question, data: Any, target: Target) -> pd.DataFrame:
    return bound(data, target, question.restrictions, **question.options).binding()


def _test(args: Args, question: Question, data: Any, target: Target) -> pd.DataFrame:
    test = sb.specification_test(data, question.restrictions)
    numbers = {name: [getattr(test, name)] for name in ("statistic", "df", "pvalue")}
    return pd.DataFrame(numbers | {"misfit_from": listed(test.restrictions)})


def _breakdown(args: Args, question: Question, data: Any, target: Target) -> pd.DataFrame:
    with blaming("--breakdown"):
        threshold = number(args.breakdown[1])
    with warnings.catch_warnings(action="ignore"):  # only the labels are wanted
        entries = bound(data, target, question.restrictions, **question.options)._entries
    labels: list[Any] = list(zip(*entries.columns().values(), strict=True))
    points = [
        sb.breakdown(
            data, target, question.restrictions_at, threshold, entry=entry, **question.options
        )
        for entry in labels or [None]
    ]
    return pd.DataFrame({**entries.columns(), "breakdown": points})
