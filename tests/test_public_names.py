"""Programs keep working: no released name or argument may go, move or become required.

After a release, record its names by running this file as a script.
"""

import importlib
import inspect
from pathlib import Path

RECORD = Path(__file__).with_name("public_names.txt")
MODULES = """. cef datasets estimators estimators.indices estimators.latent estimators.sampling
estimators.two_sided extend files inference moments propositions report transition"""


def arguments(thing):
    """Each name, after `*` if it must be given by keyword, and before `?` if it is optional."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "?" * (p.default is not p.empty)
        for p in found
        if p.name[0] != "_" and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def public_names():
    names = {}
    for path in MODULES.split():
        module = importlib.import_module(f"sharpbounds.{path}".rstrip("."))
        for name in module.__all__:
            thing, key = getattr(module, name), f"{path}.{name}".lstrip(".")
            names[key] = arguments(thing)
            for base in thing.__mro__ if inspect.isclass(thing) else ():
                own = [*vars(base), *vars(base).get("__annotations__", ())]
                for member in own if base.__module__.startswith("sharpbounds") else ():
                    if member[0] != "_":
                        names[f"{key}.{member}"] = arguments(getattr(thing, member, None))
    return names


def still_works(old, new):
    by_position = [[name.rstrip("?") for name in names if name[0] != "*"] for names in (old, new)]
    known, required = (
        [{name.strip("*?") for name in names if keep(name)} for names in (old, new)]
        for keep in (bool, lambda name: name[-1] != "?")
    )
    in_place = by_position[1][: len(by_position[0])] == by_position[0]
    return in_place and known[0] <= known[1] and required[1] <= required[0]


def test_released_names_and_signatures_still_work():
    now, lines = public_names(), map(str.split, RECORD.read_text().splitlines())
    assert [key for key, *old in lines if key not in now or not still_works(old, now[key])] == []


def test_a_break_is_seen():
    assert still_works(["a", "*b?"], ["a", "c?", "*b?"])
    for new in (["c?", "a", "*b?"], ["a"], ["a", "*b"], ["*a", "*b?"], ["a", "*b?", "*c"]):
        assert not still_works(["a", "*b?"], new)


if __name__ == "__main__":
    lines = (" ".join([key, *names]) for key, names in sorted(public_names().items()))
    RECORD.write_text("\n".join(lines) + "\n")
