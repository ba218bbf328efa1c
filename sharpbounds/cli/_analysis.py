"""From the data and the flags to bounds, with intervals and sensitivity."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

import sharpbounds as sb

from .._base import InputError, Note, suggest
from .._survey import name_key
from ..core import Bounds, Listing, Restriction, Target, bound, listed, name_of
from ..report import labels
from ._flags import Args, Part, at_most_one, blaming, label, number, refuse, value_of, whole
from ._intervals import interval_around, intervals_of
from ._source import Cases

CHANGES = {
    "--difference": ("difference", "the target where COLUMN is END, less that where it is START"),
    "--ratio": ("ratio", "the one over the other"),
    "--percent-change": ("percent", "100 times that ratio, less 100"),
}
_OPTIONS = ("solver", "grid", "node_limit", "time_limit", "if_refuted")
_CASE_NOTES = 12


def add_analysis(parser: Any, restrictions: Sequence[Part]) -> None:
    varied = {part.flag[2:]: part for part in restrictions if part.varies}
    parser.set_defaults(varied=varied)
    add = parser.add_argument_group("what the restrictions do").add_argument
    add(
        "--sensitivity",
        nargs="+",
        metavar=("NAME", "VALUE"),
        help=f"bounds at each VALUE of {' or '.join(varied)}",
    )
    add("--narrowing", action="store_true", help="bounds as each restriction is added, in order")
    add("--binding", action="store_true", help="how far each end moves without each restriction")
    add(
        "--breakdown",
        nargs=2,
        metavar=("NAME", "THRESHOLD"),
        help=f"the smallest {' or '.join(varied)} at which the bounds include THRESHOLD",
    )
    add(
        "--specification-test",
        action="store_true",
        help="whether sampling error can explain a failure to meet the restrictions",
    )
    add(
        "--if-refuted",
        choices=("auto", "fit", "raise"),
        default="auto",
        help="fit bounds the closest data that meet the restrictions; auto does so only for bins",
    )
    add = parser.add_argument_group(
        "changes between groups (END is by default each other value)"
    ).add_argument
    for flag, (_, text) in CHANGES.items():
        add(flag, nargs="+", type=label, metavar=("COLUMN START", "END"), help=text)
    add = parser.add_argument_group("solving").add_argument
    add(
        "--method",
        choices=("auto", "solver", "closed-form", "published"),
        default="auto",
        help="auto takes a closed form where one is sharp; published is the paper's procedure",
    )
    add("--solver", metavar="NAME", help="highs (the default), highs-ipm, glop, pdlp or clarabel")
    add("--node-limit", type=whole, metavar="N", help="branch-and-bound nodes for each end")
    add("--time-limit", type=number, metavar="SECONDS", help="for any one solve")
    add("--jobs", type=whole, default=1, metavar="N", help="worker processes; -1 for all cores")


@dataclass(frozen=True)
class Answer:
    """Bounds as a tidy frame.

    Attributes:
        legend: The restrictions and the kind of interval, which no table may lack.
        notes: What else a reader should know.
        shown: The same, for LaTeX and figures.
        bounds: The one result, unless the frame joins several.
    """

    frame: pd.DataFrame
    keys: tuple[Hashable, ...]
    legend: tuple[str, ...]
    notes: tuple[str, ...]
    shown: Listing
    bounds: Bounds | None = None


class Question:
    """What the flags ask. Building one checks them, before any file is read."""

    def __init__(self, args: Args, default: Part) -> None:
        for other in ("--by", "--sensitivity", "--ci", *CHANGES):
            at_most_one(args, f"--narrowing {other}")
        for other in ("--narrowing", "--sensitivity", "--ci", *CHANGES):
            at_most_one(args, f"--binding --breakdown --specification-test {other}")
        targets = [part.made(args, values) for part, values in args.targets or [(default, ())]]
        self.targets: dict[str, Target] = {name_of(target): target for target in targets}
        if len(self.targets) > 1:
            refuse(args, "--narrowing --witnesses", "needs a single target")
        self.restrictions: list[Restriction] = [p.made(args, v) for p, v in args.restrictions]
        self.options: dict[str, Any] = {name: getattr(args, name, None) for name in _OPTIONS}
        self.options["method"] = args.method.replace("-", "_")
        self._args, self._intervals = args, intervals_of(args)
        self._parameter, self._values = _varied(args)
        self._change = _change(args)

    def restrictions_at(self, value: float | None) -> list[Restriction]:
        """The restrictions, with the one that is varied set to `value`."""
        if value is None:
            return self.restrictions
        return [self._args.varied[self._parameter].make(self._args, value), *self.restrictions]

    def answer(self, cases: Cases) -> Answer:
        is_one = self._args.by is None and self._parameter is None and len(self.targets) == 1
        return self._one(cases[None]) if is_one else self._many(cases)

    def _one(self, data: Any) -> Answer:
        bounds = bound(data, next(iter(self.targets.values())), self.restrictions, **self.options)
        caption = bounds._caption()
        legend, notes = caption.notes[:1], bounds.notes
        if self._args.narrowing:
            steps = bounds.narrowing()._listing()
            return Answer(steps.frame, steps.caption.keys, (), notes, steps)
        result: Bounds | sb.ConfidenceInterval = bounds
        if self._intervals:
            result = interval_around(bounds, n_jobs=self._args.jobs, **self._intervals)
            legend, notes = (*legend, result._description()), notes + result.notes
        shown = Listing(result._tidy(), result._caption())
        return Answer(result.to_frame(), caption.keys, legend, notes, shown, bounds)

    def _many(self, cases: Cases) -> Answer:
        by, parameter, targets = self._args.by or [], self._parameter, self.targets
        tried: list[Any] = self._values
        sets = {value: self.restrictions_at(value) for value in tried or [None]}
        found = sb.bound_many(
            sb.Split(cases, by),
            targets if len(targets) > 1 else next(iter(targets.values())),
            sets if parameter else self.restrictions,
            change=self._change,
            n_jobs=self._args.jobs,
            **self.options,
            **self._intervals,
        )
        about, frame = found._about, pd.DataFrame(found)
        names = {"restrictions": parameter} | ({parameter: f"by {parameter}"} if parameter else {})
        keys = tuple(names.get(str(key), key) for key in about.keys)
        frame = frame.rename(columns=names)
        values = frame[parameter] if parameter else [None] * len(frame)
        frame["restrictions"] = [listed(sets[value]) or "none" for value in values]
        last = list(sets)[-1]
        where = f" at {parameter} {last:g}" if parameter else ""
        legend = [f"Restrictions{where}: {listed(sets[last]) or 'none'}."]
        if by and self._args.ranks is None:
            legend.append(f"Each value of {' and '.join(by)} is a separate population.")
        legend += [note for note in about.notes[len(sets) :] if "confidence interval" in note]
        inner = {"origin", "destination", "x"}
        notes = _case_notes(frame, tuple(str(key) for key in keys if key not in inner))
        shown = self._as_path(found._listing()) if parameter else found._listing()
        return Answer(frame, keys, tuple(legend), notes, shown)

    def _as_path(self, listing: Listing) -> Listing:
        """As `sensitivity` would list it."""
        name, note = sb.inference.parameter_words(self._values, self.restrictions_at)
        about, renamed = listing.caption, {"value": "by value", "restrictions": "value"}
        about = replace(
            about,
            keys=tuple(renamed.get(str(key), key) for key in about.keys),
            notes=(Note(note, essential=True), *about.notes[len(set(self._values)) :]),
            names={"value": name},
        )
        return Listing(listing.frame.rename(columns=renamed), about)


def _varied(args: Args) -> tuple[str | None, list[float]]:
    """The flag that --sensitivity or --breakdown varies, and its values."""
    flag = at_most_one(args, "--sensitivity --breakdown")
    if flag is None:
        return None, []
    name, *words = args.sensitivity or args.breakdown[:1]
    if name not in args.varied:
        raise InputError(
            f"{flag} starts with the name of what to vary, not {name.strip()}.",
            suggest(name, args.varied),
        )
    if args.sensitivity and not words:
        raise InputError(f"--sensitivity {name} lists no value. Pass some, such as 0 0.05 0.1.")
    refuse(args, f"--{name}", f"is what {flag} {name} varies. Leave it out")
    with blaming(flag):
        values = [number(word) for word in words]
        for value in values:
            args.varied[name].make(args, value)
    return name, values


def _change(args: Args) -> sb.Between | None:
    """The change that is asked for. Its column joins those of --by."""
    flag = at_most_one(args, " ".join(CHANGES))
    if flag is None:
        return None
    name, *values = value_of(args, flag)
    if len(values) not in (1, 2):
        raise InputError(f"{flag} takes a column and one or two of its values: COLUMN START END.")
    if name_key(name) not in map(name_key, args.by or ()) and args.example != "india":
        args.by = [*(args.by or ()), str(name)]
    return sb.Between(name, *values, how=CHANGES[flag][0])


def _case_notes(frame: pd.DataFrame, keys: tuple[str, ...]) -> tuple[str, ...]:
    """What all the cases' notes share, and then the rest under the cases that it applies to."""
    cases = {}
    rows = frame.drop_duplicates(list(keys))
    for *values, notes in zip(*(labels(rows[key]) for key in keys), rows["notes"], strict=True):
        name = " at ".join(f"{key} {value}" for key, value in zip(keys, values, strict=True))
        cases[name] = re.split(r"(?<=\.) (?=[A-Z\d])", notes)
    first = next(iter(cases.values()))
    shared = [text for text in first if text and all(text in own for own in cases.values())]
    rest: dict[str, list[str]] = {}
    for name, own in cases.items():
        rest.setdefault(" ".join(text for text in own if text not in shared), []).append(name)
    lines = [" ".join(shared)] if shared else []
    for text, names in rest.items():
        more = f" and {len(names) - 4} more" if names[4:] else ""
        lines += [f"For {', '.join(names[:4])}{more}: {text}"] if text else []
    if lines[_CASE_NOTES:]:
        more = f"{len(lines) - _CASE_NOTES} more notes are in the CSV and JSON output."
        lines[_CASE_NOTES:] = [more]
    return tuple(lines)
