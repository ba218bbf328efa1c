"""The parser, and flags that stand for a target or a restriction."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NoReturn

from .._base import InputError, keyword, show, suggest
from ._messages import Messages, as_typed

_NEGATIVE = re.compile(r"-(\.?\d|inf$)")
# The library's keywords whose flags have another name.
_RENAMED = {
    "n": "--sample-size",
    "n_jobs": "--jobs",
    "rng": "--seed",
    "level": "--ci",
    "size": "--draw-size",
    "label": "--latex-label",
    "order": "--group-order COLUMN",
    **{name: f"--bin-{name}" for name in ("edges", "means", "shares", "se")},
}


class Args(argparse.Namespace):
    """The flags as parsed, with the run's messages and any note on the rows that were kept."""

    messages: Messages
    sample_notes: tuple[str, ...] = ()


class Parser(argparse.ArgumentParser):
    """Its errors are one line. It takes no abbreviations, which a new flag could break."""

    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)
        self.register("action", None, _Once)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, extra = super().parse_known_args(args, namespace)
        if extra:
            hint = suggest(extra[0].partition("=")[0], self._option_string_actions)
            close = extra[0].startswith("-") and hint.startswith("Did you")
            self.error(f"{show(extra[0].strip())} is not expected here. {hint if close else ''}")
        vars(parsed).setdefault("keywords", self._keywords())
        return parsed, extra

    def _keywords(self) -> dict[str, str]:
        """The flag that stands for each of the library's keywords."""
        flags = self._option_string_actions
        own = {each.dest: flag for flag, each in flags.items() if not isinstance(each, _Collect)}
        own.pop("columns", None)  # The flag lays out a table, and the keyword reads a file.
        renamed = {name: flag for name, flag in _RENAMED.items() if flag.split()[0] in flags}
        return renamed | own | {"path": "FILE"}

    def error(self, message: str) -> NoReturn:
        sentence = message.removeprefix("argument ").strip()
        end = "" if sentence.endswith((".", "?")) else "."
        raise InputError(f"{sentence}{end} See '{self.prog} --help'.")


class _Once(argparse.Action):
    """Stores a flag's value, and refuses another that would replace it."""

    def __call__(self, parser: Any, args: Any, values: Any, flag: str | None = None) -> None:
        typed = vars(args).setdefault("_typed_once", {})
        if flag is not None and typed.setdefault(self.dest, values) != values:
            first, second = (
                flag if value is True else as_typed(flag, value)
                for value in (typed[self.dest], values)
            )
            fix = "list all its values after it" if self.nargs in ("+", "*") else "run each apart"
            raise InputError(f"{first} and {second} disagree.", f"Give {flag} once, and {fix}.")
        setattr(args, self.dest, values)


def new_command(commands: Any, name: str, summary: str, examples: str, usage: str = "") -> Any:
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary.capitalize()}.",
        usage=f"%(prog)s {usage} [options]" if usage else None,
        epilog=examples,
    )
    parser.add_argument("--debug", action="store_true", help="show a traceback on an error")
    return parser


def as_values(argv: Sequence[str]) -> list[str]:
    """argparse takes -inf and -1e3 for flags, unless a space comes first."""
    return [f" {word}" if _NEGATIVE.match(word) else word for word in argv]


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        fix = "Write decimals with a point, put spaces between values, and give FILE first."
        raise argparse.ArgumentTypeError(f"{show(text.strip())} is not a number. {fix}") from None


def whole(text: str) -> int:
    if not number(text).is_integer():
        raise argparse.ArgumentTypeError(f"{show(text.strip())} is not a whole number.")
    return int(text) if text.isdecimal() else int(number(text))


def label(text: str) -> int | float | str:
    """A number where the text is one as Python would write it, so that '01' stays text."""
    text = text.strip()
    for kind in (int, float):
        try:
            if str(kind(text)) == text != "nan":
                return kind(text)
        except ValueError:
            pass
    return text


def assignment(text: str) -> tuple[str, int | float | str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{show(text)} is not of the form COLUMN=VALUE.")
    return name.strip(), label(value)


def selection(pairs: Sequence[tuple[str, Any]] | None) -> dict[str, Any] | None:
    """The value chosen for each column, or the list of them."""
    chosen: dict[str, list[Any]] = {}
    for name, value in pairs or ():
        chosen.setdefault(name, []).append(value)
    return {name: found if found[1:] else found[0] for name, found in chosen.items()} or None


@dataclass(frozen=True)
class Part:
    """A flag that makes a target or a restriction.

    Attributes:
        usage: The flag and its values, as in `"--mean A B"`, `"--at X ..."` or `"--shape [HOW]"`.
        make: Takes all the parsed arguments, and then this flag's values.
        varies: Whether --sensitivity may vary its one value.
    """

    usage: str
    make: Callable[..., Any]
    help: str
    type: Callable[[str], Any] = number
    choices: tuple[str, ...] | None = None
    varies: bool = False

    @classmethod
    def of(cls, usage: str, kind: Callable[..., Any], *fields: Any, **options: Any) -> Part:
        """One whose `kind` takes this flag's values alone."""
        return cls(usage, lambda _, *values: kind(*values), *fields, **options)

    @property
    def flag(self) -> str:
        return self.usage.split()[0]

    def made(self, args: Args, values: Sequence[Any]) -> Any:
        with blaming(self.flag):
            return self.make(args, *values)


def add_parts(group: Any, dest: str, parts: Sequence[Part]) -> None:
    """Add flags that collect (part, values) pairs in `dest`, in the order they were typed."""
    for part in parts:
        names = part.usage.split()[1:]
        nargs: int | str = len(names)
        metavar: Any = tuple(names) or None
        if "..." in names:
            nargs, metavar = "+", (names[0], names[-2])
        elif names and names[0].startswith("["):
            nargs, metavar = "?", names[0].strip("[]")
        shape = {"nargs": nargs, "metavar": metavar, "type": part.type, "choices": part.choices}
        group.add_argument(
            part.flag, dest=dest, action=_Collect, default=(), help=part.help, part=part, **shape
        )


class _Collect(argparse.Action):
    def __init__(self, part: Part, **options: Any) -> None:
        super().__init__(**options)
        self.part = part

    def __call__(self, parser: Any, args: Any, values: Any, flag: str | None = None) -> None:
        listed = values if isinstance(values, list) else [] if values is None else [values]
        setattr(args, self.dest, (*getattr(args, self.dest), (self.part, listed)))


@contextmanager
def blaming(flag: str) -> Iterator[None]:
    """Name `flag` in an error, in place of the argument that its value went to."""
    try:
        yield
    except (InputError, argparse.ArgumentTypeError) as error:
        if not isinstance(error, InputError) or error.argument is None:
            raise InputError(f"{flag}: {error}") from None
        rest = str(error).removeprefix(keyword(error.argument, error.value))
        raise InputError(as_typed(flag, error.value) + rest) from None


def value_of(args: Args, flag: str) -> Any:
    """None if the flag was not typed, or if this command has no such flag."""
    return getattr(args, flag[2:].replace("-", "_"), None)


def options_of(args: Args, *names: str) -> dict[str, Any]:
    """Those that were typed, so that the library's defaults hold for the rest."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def given(args: Args, flags: str) -> list[str]:
    """Those of `flags` that were typed."""
    parts = (*getattr(args, "targets", ()), *getattr(args, "restrictions", ()))
    typed = {part.flag for part, _ in parts}
    values = {flag: value_of(args, flag) for flag in flags.split()}
    return [f for f, value in values.items() if f in typed or not (value is None or value is False)]


def refuse(args: Args, flags: str, reason: str) -> None:
    """A flag that would have no effect is an error, so that none is ignored in silence."""
    for flag in given(args, flags):
        raise InputError(f"{flag} {reason}.")


def at_most_one(args: Args, flags: str) -> str | None:
    typed = given(args, flags)
    if typed[1:]:
        raise InputError(f"{typed[0]} and {typed[1]} cannot be combined. Pass one of them.")
    return typed[0] if typed else None
