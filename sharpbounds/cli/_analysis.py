"""From the data and the flags to bounds, with intervals and sensitivity."""

from __future__ import annotations

import re
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base import InputError, suggest
from ..core import Bounds, BoundsFrame, Restriction, Target, bound, listed
from ..inference import ConfidenceInterval, bound_many, sensitivity
from ..report import labels
from ._flags import Args, Part, at_most_one, blaming, number, refuse, whole
from ._intervals import Intervals
from ._source import Cases, within

KEYWORDS = {
    **{name: "--" + name.replace("_", "-") for name in ("method", "solver", "grid")},
    "node_limit": "--node-limit",
    "time_limit": "--time-limit",
    "n_jobs": "--jobs",
}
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
        result: The object that draws itself, unless the frame joins several.
        parameter: The key that --sensitivity varies.
    """

    frame: pd.DataFrame
    title: str
    keys: tuple[Hashable, ...]
    legend: tuple[str, ...]
    notes: tuple[str, ...]
    result: Bounds | ConfidenceInterval | BoundsFrame | None = None
    parameter: str | None = None


class Question:
    """What the flags ask. Building one checks them, before any file is read."""

    def __init__(self, args: Args, default: Part) -> None:
        if args.targets[1:]:
            first, second = (part.flag for part, _ in args.targets[:2])
            raise InputError(f"{first} and {second} are both targets. Pass one in each run.")
        for other in ("--by", "--sensitivity", "--ci"):
            at_most_one(args, f"--narrowing {other}")
        part, values = args.targets[0] if args.targets else (default, ())
        self.target: Target = part.made(args, values)
        self.restrictions: list[Restriction] = [p.made(args, v) for p, v in args.restrictions]
        self.options: dict[str, Any] = {
            "method": args.method.replace("-", "_"),
            **{name: getattr(args, name, None) for name in KEYWORDS.keys() - {"method", "n_jobs"}},
        }
        self._args, self._intervals = args, Intervals.asked(args)
        self._parameter, self._varied = _varied(args)

    def answer(self, cases: Cases) -> Answer:
        if self._args.by is None and self._parameter is None:
            return self._one(cases[None])
        return self._many(cases)

    def _one(self, data: Any) -> Answer:
        bounds = bound(data, self.target, self.restrictions, **self.options)
        caption = bounds._caption()
        legend, notes = caption.notes[:1], bounds.notes
        if self._args.narrowing:
            steps = bounds.narrowing()
            about = steps._about
            return Answer(pd.DataFrame(steps), about.title, about.keys, (), notes, steps)
        result: Bounds | ConfidenceInterval = bounds
        if self._intervals:
            result = self._intervals.around(bounds)
            legend, notes = (*legend, _description(result)), notes + result.notes
        return Answer(result.to_frame(), caption.title, caption.keys, legend, notes, result)

    def _many(self, cases: Cases) -> Answer:
        options = {"n_jobs": self._args.jobs, **self.options}
        parts = []
        if self._parameter is None:
            parts.append(bound_many(cases, self.target, self.restrictions, **options))
        else:
            for key, data in cases.items():
                with within(self._args.by, key):
                    path = sensitivity(data, self.target, self._at, list(self._varied), **options)
                path.insert(0, "key", [key] * len(path))
                parts.append(path)
        about = max((part._about for part in parts), key=lambda about: len(about.keys))
        frame = pd.concat([pd.DataFrame(part) for part in parts], ignore_index=True)
        by = self._args.by
        legend: tuple[str, ...] = (about.notes[0].replace("at value", f"at {self._parameter}"),)
        legend += (f"Each value of {by} is a separate population.",) if by else ()
        if self._intervals:
            legend += self._add_intervals(self._intervals, frame, cases)
        values = frame.get("value", [None] * len(frame))
        frame["restrictions"] = [listed(self._at(value)) or "none" for value in values]
        names = {"key": f"by {by}" if by in frame or by == self._parameter else by}
        names |= {"value": self._parameter}
        outer = tuple(name for name in names.values() if name is not None)
        frame = (frame.drop(columns="key") if by is None else frame).rename(columns=names)
        keys = (*outer, *about.keys[1:])
        notes = _case_notes(frame, outer)
        return Answer(frame, about.title, keys, legend, notes, parameter=self._parameter)

    def _at(self, value: float | None) -> list[Restriction]:
        return self.restrictions if value is None else [self._varied[value], *self.restrictions]

    def _add_intervals(self, how: Intervals, frame: pd.DataFrame, cases: Cases) -> tuple[str, ...]:
        after, kinds = list(frame.columns).index("upper") + 1, set()
        frame.insert(after, "ci_upper", np.nan)
        frame.insert(after, "ci_lower", np.nan)
        for stream, (key, data) in enumerate(cases.items()):
            own = frame if key is None else frame[frame["key"] == key]
            for value in self._varied or [None]:
                rows = own if value is None else own[own["value"] == value]
                if rows["lower"].isna().all():
                    continue
                with warnings.catch_warnings(action="ignore"):  # the first pass gave them
                    bounds = bound(data, self.target, self._at(value), **self.options)
                with within(self._args.by, key):
                    interval = how.around(bounds, stream)
                ends = ["ci_lower", "ci_upper"]
                frame.loc[rows.index, ends] = interval.to_frame()[ends].to_numpy()
                frame.loc[rows.index, "notes"] = " ".join(bounds.notes + interval.notes)
                frame.loc[rows.index, "ci_method"] = type(interval.method).__name__.lower()
                kinds.add(_description(interval))
        mixed = "The method differs by row; CSV and JSON output give each one's."
        return (*sorted(kinds), *([mixed] if len(kinds) > 1 else []))


def _varied(args: Args) -> tuple[str | None, dict[Any, Restriction]]:
    """The flag that --sensitivity varies, and its restriction at each value."""
    if args.sensitivity is None:
        return None, {}
    name, *values = args.sensitivity
    if name not in args.varied:
        raise InputError(
            f"--sensitivity starts with the name of what to vary, not {name.strip()}. "
            + suggest(name, args.varied)
        )
    if not values:
        raise InputError(f"--sensitivity {name} lists no value. Pass some, such as 0 0.05 0.1.")
    refuse(args, f"--{name}", f"is what --sensitivity {name} varies. Leave it out")
    with blaming("--sensitivity"):
        return name, {value: args.varied[name].make(args, value) for value in map(number, values)}


def _description(interval: ConfidenceInterval) -> str:
    """The sentence that says what kind of interval it is."""
    others = {*interval.bounds._caption().notes, *interval.notes}
    return " ".join(note for note in interval._caption().notes if note not in others)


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
