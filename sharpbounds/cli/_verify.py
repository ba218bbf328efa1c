"""`sharpbounds verify`: the papers' propositions against the solver."""

from __future__ import annotations

from typing import Any

import pandas as pd

import sharpbounds as sb

from ..report import Layout, Panel, latex_of, text_of
from ._flags import Args, new_command, options_of, whole
from ._output import add_output, check_output, exported, write

_HELP = """\
examples:
  sharpbounds verify
  sharpbounds verify --only mlr-3 --trials 200 --counterexamples
  sharpbounds verify --only mlr-2 --prove
  sharpbounds verify --only anr --output verdicts.csv

A verdict of wider or invalid is a finding, so the exit status is still 0.
"""
_TITLE = "Printed bounds against the solver"
_NOTES = [
    "sharp: no counterexample was found, which is not a proof. wider: valid in every case, and "
    "too wide in some. invalid: it leaves out a value that the assumptions allow.",
]


def add_command(commands: Any) -> None:
    summary = "check the papers' propositions, as printed, against the solver"
    parser = new_command(commands, "verify", summary, _HELP)
    add = parser.add_argument
    add("--only", nargs="+", action="extend", metavar="KEY", help="keys, or beginnings such as anr")
    add("--trials", type=whole, metavar="N", help="random cases for each claim")
    add("--seed", type=whole, default=0, metavar="N", help="0 unless given, so that a run repeats")
    add("--counterexamples", action="store_true", help="print the worst one for each finding")
    add(
        "--prove",
        action="store_true",
        help="also decide each claim exactly, where that can be done",
    )
    add_output(parser)
    parser.set_defaults(run=_run)


def _run(args: Args) -> None:
    check_output(args)
    options = options_of(args, "trials", "only", "prove")
    verdicts = sb.propositions.run_catalogue(rng=args.seed, **options)
    findings = [
        f"{key}: {example}"
        for key, example in verdicts[["key", "counterexample"]].itertuples(index=False)
        if example
    ]
    shown, notes = findings if args.counterexamples else [], _notes(verdicts)
    plain = text_of(Layout([_panel(verdicts, 1)], notes), _TITLE)
    write(
        args,
        text=lambda: "\n\n".join([plain, *shown]) + "\n",
        latex=lambda: latex_of(Layout([_panel(verdicts, 0)], notes + shown), _TITLE, None),
        **exported(verdicts, _TITLE, notes),
    )
    if findings and not shown and args.format == "text":
        args.messages.note("--counterexamples prints the case behind each finding.")


def _notes(verdicts: pd.DataFrame) -> list[str]:
    is_literal = verdicts["key"].map(lambda key: sb.propositions.CATALOGUE[key].is_literal)
    counts = verdicts.loc[~is_literal, "status"].value_counts()
    notes = [*_NOTES]
    if len(counts):
        notes += [f"Found: {', '.join(f'{count} {status}' for status, count in counts.items())}."]
    if is_literal.any():
        notes += [
            "Counted apart, as literal readings that the paper's own tables do not use: "
            f"{', '.join(verdicts.loc[is_literal, 'key'])}."
        ]
    if "exact" in verdicts:
        decided = verdicts.loc[verdicts["exact"] != "", ["key", "exact"]].itertuples(index=False)
        notes += [f"Decided exactly, {key}. {exact}." for key, exact in decided]
    return notes


def _panel(verdicts: pd.DataFrame, statements: int) -> Panel:
    """With `statements`, a last column says what each claim is; a printed page has no room."""
    header = ["claim", "claimed", "found", "cases", "worst gap", *["statement"] * statements]
    rows = []
    for row in verdicts.to_dict("records"):
        gap = "" if row["status"] == "sharp" else f"{row['gap']:.3g}"
        cells = [row["key"], row["claimed"], row["status"], row["compared"], gap, row["statement"]]
        rows.append(cells[: len(header)])
    return Panel.of(header, rows, stubs=len(header))
