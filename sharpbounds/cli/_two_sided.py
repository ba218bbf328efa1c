"""`sharpbounds two-sided`: mobility when both incomes have additive errors."""

from __future__ import annotations

from typing import Any

from .. import estimators
from .._base import InputError
from ._estimates import Estimate, add_level, add_rows, finish_command, need, write_estimates
from ._flags import Args, label, new_command, number, options_of, whole
from ._output import save
from ._source import named_columns, read_file

_HELP = """\
examples:
  sharpbounds two-sided pairs.dta --outcome son --treatment father --covariates age educ
  sharpbounds two-sided pairs.dta --outcome son --treatment father --covariates age \\
      --error-sd 0.3 auto --poverty-line 9.9 --poverty-figure poverty.pdf

Intervals cover every size of error that the data allow. Report them, not the estimate alone.
"""
_FIGURES = {
    "--quantile-figure": "draw the outcome's quantiles by the treatment",
    "--poverty-figure": "draw the poverty rate by the treatment",
}
_ROLES = ("outcome", "treatment")


def add_command(commands: Any) -> None:
    summary = "estimate mobility when both generations' incomes have additive errors"
    usage = "FILE --outcome COLUMN --treatment COLUMN --covariates ..."
    parser = new_command(commands, "two-sided", summary, _HELP, usage)
    add = add_rows(parser).add_argument
    add("--outcome", metavar="COLUMN", help="the child's income")
    add("--treatment", metavar="COLUMN", help="the parents' income")
    add("--covariates", nargs="+", action="extend", metavar="COLUMN", help="free of error")
    for role in _ROLES:
        text = f"rescale the {role} from the age in COLUMN to the age REFERENCE"
        add(f"--{role}-age", nargs=2, metavar=("COLUMN", "REFERENCE"), help=text)
    group = parser.add_argument_group("model")
    add = group.add_argument
    text = "if known: one for both, or the outcome's and the treatment's; auto estimates one"
    add("--error-sd", nargs="+", type=_error_sd, metavar="SD", help=text)
    add("--copula", metavar="NAME", help="gaussian (the default), clayton, frank or gumbel")
    add("--components", type=whole, metavar="N", help="normals in each error; 1 unless given")
    add("--segments", type=whole, metavar="N", help="of each quantile process; 12 unless given")
    add("--quantiles", type=whole, default=4, metavar="K", help="classes; 4 unless given")
    add("--poverty-line", type=number, metavar="X", help="in the outcome's units")
    add_level(group, "of the profile intervals; 0.95 unless given")
    add("--seed", type=whole, default=0, metavar="N", help="starts a mixture; 0 unless given")
    finish_command(parser, _run, _FIGURES)


def _error_sd(text: str) -> float | None:
    return None if text == "auto" else number(text)


def _run(args: Args) -> None:
    need(args, "--outcome --treatment --covariates")
    args.messages.flags |= {"k": "--quantiles", "line": "--poverty-line"}
    if (args.poverty_line is None) == bool(args.poverty_figure):
        raise InputError("--poverty-line and --poverty-figure go together.", "Pass both.")
    columns = named_columns(args, "--outcome --treatment --covariates --weights --cluster")
    options = options_of(args, *_ROLES, "covariates", "weights", "cluster")
    options |= options_of(args, "copula", "components", "segments")
    if args.error_sd:
        options["error_sd"] = args.error_sd if args.error_sd[1:] else args.error_sd[0]
    for role in _ROLES:
        if typed := getattr(args, f"{role}_age"):
            columns[typed[0]] = f"--{role}-age"
            cycle = estimators.two_sided.LifeCycle(typed[0], reference=label(typed[1]))
            options[f"{role}_life_cycle"] = cycle
    fit = estimators.two_sided.fit(read_file(args, columns), rng=args.seed, **options)

    level = 0.95 if args.ci is None else args.ci
    exhibit = fit._exhibit(args.quantiles, level)
    numbers = {
        "rank correlation": fit.profile_interval("spearman", level),
        "copula parameter": fit.profile_interval("copula_parameter", level),
        "outcome error s.d.": fit.profile_interval(lambda each: each.error_sd.outcome, level),
        "treatment error s.d.": fit.profile_interval(lambda each: each.error_sd.treatment, level),
    }
    write_estimates(args, {None: Estimate(exhibit, numbers)})
    if args.quantile_figure:
        save(fit.plot_quantiles(level=level), args.quantile_figure)
    if args.poverty_figure:
        save(fit.plot_poverty(args.poverty_line, level=level), args.poverty_figure)
