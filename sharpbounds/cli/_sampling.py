"""`sharpbounds sampling`: the observed matrix, with its sampling error."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .. import estimators
from .._base import InputError
from ._estimates import Estimate, add_level, finish_command, write_estimates
from ._flags import Args, blaming, new_command, refuse
from ._transition import _add_data
from ._transition_data import load

_HELP = """\
examples:
  sharpbounds sampling --example panel --quantiles 5 --weights weight --index shorrocks
  sharpbounds sampling counts.csv --counts --fixed-margins --output matrix.tex
"""
_INDICES = "shorrocks, eigenvalue, determinant, bartholomew_stay or bartholomew"


def add_command(commands: Any) -> None:
    summary = "estimate a transition matrix as observed, with standard errors"
    parser = new_command(commands, "sampling", summary, _HELP, "(FILE | --example NAME) [data]")
    _add_data(parser)
    group = parser.add_argument_group("results")
    group.add_argument("--index", nargs="+", action="extend", metavar="NAME", help=_INDICES)
    add_level(group, "of the intervals; 0.95 unless given")
    parser.set_defaults(restrictions=(), given=None)
    finish_command(parser, _run, {})


def _run(args: Args) -> None:
    refuse(args, "--groups --group-order", "would be pooled here. For a matrix a group, use --by")
    if args.by and args.figure:
        raise InputError("--figure draws one matrix.", "Choose a group with --where, not --by.")
    level, cases = 0.95 if args.ci is None else args.ci, {}
    for key, table in load(args).items():
        found = estimators.sampling.estimate(table)
        exhibit, has_errors = found._exhibit(), found.n is not None or args.ci is not None
        with blaming("--index"):
            indices = {name: found.index(name) for name in args.index or ()}
        numbers: dict[str, Any] = {name: each.value for name, each in indices.items()}
        if has_errors:
            exhibit = replace(exhibit, interval=found.conf_int(level=level))
            numbers = {name: each.conf_int(level=level) for name, each in indices.items()}
        cases[key] = Estimate(exhibit, numbers)
    write_estimates(args, cases)
