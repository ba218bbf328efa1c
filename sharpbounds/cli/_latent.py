"""`sharpbounds latent`: transitions between classes that are not observed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from .. import estimators
from .._base import InputError
from ._estimates import Estimate, add_level, add_rows, finish_command, need, write_estimates
from ._flags import Args, assignment, blaming, new_command, number, options_of, refuse, whole
from ._output import save
from ._source import named_columns, number_or_column, read_file

_HELP = """\
examples:
  sharpbounds latent pairs.dta --parent father_income father_job --child son_income son_job \\
      --categorical father_job son_job --classes 3 4 --top-codes son_income=150000 \\
      --ci --profile-figure classes.pdf
"""


def add_command(commands: Any) -> None:
    summary = "estimate transitions between latent classes"
    parser = new_command(commands, "latent", summary, _HELP, "FILE --parent ... --child ...")
    add, several = add_rows(parser).add_argument, {"nargs": "+", "action": "extend"}
    add("--parent", metavar="COLUMN", help="signs of the parent's class", **several)
    add("--child", metavar="COLUMN", help="signs of the child's class", **several)
    add("--categorical", metavar="COLUMN", help="those that are categories", **several)
    text = "where a column is cut off: a number, or the column that holds it"
    add("--top-codes", type=assignment, metavar="COLUMN=CODE", help=text, **several)
    group = parser.add_argument_group("model")
    add = group.add_argument
    text = "the numbers of classes; by default the best by BIC, up to 4 and 5"
    add("--classes", nargs=2, type=whole, metavar=("PARENT", "CHILD"), help=text)
    add("--starts", type=whole, metavar="N", help="random starts; 15 unless given")
    add("--min-sd", type=number, metavar="SHARE", help="a class's least s.d.; 0.01 unless given")
    add("--max-iterations", type=whole, metavar="N", help="for each start; 2000 unless given")
    add("--index", metavar="NAME", help="anderson or bartholomew", **several)
    add_level(group, "bootstrap intervals, at 0.95 unless given")
    add("--draws", type=whole, metavar="N", help="for --ci; 200 unless given")
    add("--jobs", type=whole, metavar="N", help="worker processes for --ci; -1 for all cores")
    add("--seed", type=whole, default=0, metavar="N", help="0 unless given, so that a run repeats")
    finish_command(parser, _run, {"--profile-figure": "draw each class's profile"})


def _run(args: Args) -> None:
    need(args, "--parent --child")
    if args.ci is None:
        refuse(args, "--cluster --draws --jobs", "belongs to an interval. Add --ci")
    codes = {name: number_or_column(code) for name, code in args.top_codes or ()}
    if len(codes) < len(args.top_codes or ()):
        raise InputError("--top-codes names a column twice.", "Give each one code.")
    columns = {code: "--top-codes" for code in codes.values() if isinstance(code, str)}
    columns |= named_columns(args, "--parent --child --weights --cluster")
    frame, latent = read_file(args, columns), estimators.latent
    options = options_of(args, "parent", "child", "categorical", "weights", "starts")
    options |= options_of(args, "min_sd", "max_iterations") | {"top_codes": codes, "rng": args.seed}
    if args.classes:
        fit, chosen = latent.fit(frame, classes=args.classes, **options), ""
    else:
        fit, chosen = latent.select(frame, **options).best, ", the lowest of the grid"
    with blaming("--index"):
        numbers: dict[str, Any] = {name: fit.index(name) for name in args.index or ()}
    exhibit = fit._exhibit()
    if args.ci is not None:
        options, jobs = options_of(args, "draws", "cluster"), 1 if args.jobs is None else args.jobs
        draws = latent.bootstrap(fit, rng=args.seed, n_jobs=jobs, **options)
        exhibit = replace(draws._exhibit(), interval=draws.conf_int(level=args.ci))
        numbers = {name: draws.index(name).conf_int(level=args.ci) for name in numbers}
    fitted = f"Log-likelihood {fit.loglik:.2f}; BIC {fit.bic:.2f}{chosen}."
    if numbers and args.ci is not None:
        fitted += " The indices' intervals are normal ones."
    profiles = {
        "origin": _profile(fit.origin_shares, fit.parent_profiles),
        "destination": _profile(fit.destination_shares, fit.child_profiles),
    }
    exhibit = replace(exhibit, notes=(*exhibit.notes, fitted))
    write_estimates(args, {None: Estimate(exhibit, numbers, profiles)})
    if args.profile_figure:
        save(fit.plot_profiles()[0, 0], args.profile_figure)


def _profile(shares: pd.Series[float], profiles: pd.DataFrame) -> pd.DataFrame:
    names = [": ".join(map(str, pair)) for pair in profiles.columns]
    return pd.concat([shares, profiles.set_axis(names, axis=1)], axis=1).T
