"""`sharpbounds derive`: the sharp ends as a formula."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import sharpbounds as sb

from .. import transition as tr
from .._base import InputError
from . import _cef, _source, _transition
from ._flags import Args, Part, blaming, given, new_command, number, refuse, value_of
from ._output import add_paths, check_paths, write

_KINDS: dict[str, Any] = {"transition": _transition, "cef": _cef}
_ENDINGS = ".txt", ".tex"
_SUMMARY = "derive the sharp ends as a formula in the data and q"
_HELP = """\
examples:
  terciles, with q in place of the error rate:
    sharpbounds derive --quantiles 3 --cell 1 1 --max-error q
  the margins of a table, in LaTeX:
    sharpbounds derive counts.csv --counts --fixed-margins --cell 1 1 --uniform-error q --shape \\
        --format latex
  bins with these edges:
    sharpbounds derive --bin-edges 0 40 70 100 --mean 0 50 --increasing --range 0 100

It takes the data, target and restriction flags of transition or cef, and tells which from them.
Data give only the form. With no FILE, --quantiles K stands for K equal classes, and bins need no
means. 'sharpbounds derive transition --help' and 'sharpbounds derive cef --help' list the flags.
"""


def add_command(commands: Any) -> None:
    usage = "[transition | cef] [FILE | --example NAME] [data] target [restrictions]"
    parser = new_command(commands, "derive", _SUMMARY, _HELP, usage)
    kinds = parser.add_subparsers(title="kinds", metavar="KIND", required=True, prog=parser.prog)
    known = {}
    for kind, module in _KINDS.items():
        own = new_command(kinds, kind, f"{_SUMMARY}, with the flags of {kind}", _HELP)
        _add_flags(own, module)
        known[kind] = {*own._option_string_actions, *module.EXAMPLES}
    parse = parser.parse_known_args
    parser.parse_known_args = lambda words, into: parse(_with_kind(words, known), into)


def _with_kind(words: list[str], known: dict[str, set[str]]) -> list[str]:
    """Unless it was typed, the kind of data is the one that knows most of the words."""
    if not words or words[0] in (*known, "-h", "--help"):
        return words
    names = {word.partition("=")[0] for word in words}
    return [max(known, key=lambda kind: len(known[kind] & names)), *words]


def _add_flags(parser: Any, module: Any) -> None:
    parts = [replace(p, type=_number_or_q) if p.type is number else p for p in module.RESTRICTIONS]
    module.add_question(parser, parts)
    group = parser.add_argument_group("the formula")
    ends = {"nargs": 2, "type": number, "metavar": ("LOW", "HIGH")}
    group.add_argument("--q-range", help="the values of q; 0 1 unless given", **ends)
    formats = "text", "latex"
    group.add_argument("--format", choices=formats, default="text", help="of standard output")
    add_paths(group, "--output", "also write it", _ENDINGS)
    _source.add_reader(parser)
    parser.set_defaults(run=partial(_run, module), sensitivity=None, breakdown=None)


def _number_or_q(text: str) -> float | str:
    return "q" if text == "q" else number(text)


def _run(module: Any, args: Args) -> None:
    module.check_flags(args)
    check_paths(args, "--output", _ENDINGS)
    refuse(args, "--by --ranks --grid", "does not apply to a formula, which is for all such data")
    if len(args.targets) != 1:
        raise InputError("A formula is for one target.", "Pass one, such as --cell 1 1 or --at 25.")
    typed: list[tuple[Part, list[Any]]] = list(args.restrictions)
    has_q = any(part.type is _number_or_q and "q" in values for part, values in typed)
    if not has_q:
        refuse(args, "--q-range", "needs q in place of a restriction's number")

    def restrictions(q: float) -> list[Any]:
        return [
            part.made(args, [q if v == "q" and part.type is _number_or_q else v for v in values])
            for part, values in typed
        ]

    target = args.targets[0][0].made(args, args.targets[0][1])
    data, options = _data(module, args), {"q_range": args.q_range or (0, 1)}
    formula = sb.derive(data, target, restrictions if has_q else restrictions(0), **options)
    write(args, latex=formula.to_latex, text=lambda: f"{formula!r}\n")


def _data(module: Any, args: Args) -> Any:
    if args.file is None and args.example is None:
        if given(args, "--quantiles"):
            flags = "--origin --destination --groups --counts --origin-shares --cutoffs --where"
            flags += " --id --time --value --periods --gap --quantile-ranks --within --nonresponse"
            flags += " --no-destination --no-origin --no-either"
            refuse(args, f"{flags} --mean-shares --median-shares {_source.DESIGN}", "needs a FILE")
            with blaming("--quantiles"):
                size = len(tr.Quantiles(args.quantiles).ranks) + 1
            counts = np.ones((size, size))
            return tr.Table.from_counts(counts, fixed_margins=True, labels=args.labels)
        places = given(args, "--bin-edges --bin-shares --bin-midpoints")
        if places and args.bin_means is None:
            count = len(value_of(args, places[0])) - (args.bin_edges is not None)
            args.bin_means = ["0"] * count
    cases = module.load(args)
    if len(cases) > 1:
        raise InputError("These data are several sets, and a formula is for one.", "Choose one.")
    return next(iter(cases.values()))
