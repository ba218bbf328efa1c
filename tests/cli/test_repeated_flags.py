"""No flag is overridden by a repeat of itself."""

import argparse

import pytest

from sharpbounds.cli._main import build_parser

COUNTS = "transition counts.csv --counts --max-error 0.1"
CELLS = "transition cells.csv --origin before --destination after --counts n --max-error 0"


def test_no_flag_keeps_only_its_last_value():
    (commands,) = (a for a in build_parser()._actions if isinstance(a.choices, dict))
    for parser in commands.choices.values():
        assert not [a.dest for a in parser._actions if isinstance(a, argparse._StoreAction)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{CELLS} --origin after", "--origin before and --origin after disagree"),
        (f"{COUNTS} --ci --ci 0.9", "--ci 0.95 and --ci 0.9"),
        (f"{COUNTS} --labels a b --labels c", "list all its values"),
        (f"{COUNTS} --counts n", "--counts and --counts n"),
        (f"{CELLS} --groups age --group-order age old young --group-order age young old", "twice"),
    ],
)
def test_a_repeat_that_disagrees_is_refused(run, line, message):
    done = run(line)
    assert done.status == 2
    assert message in done.err


def test_a_repeat_that_agrees_is_harmless(ends):
    assert ends(f"{COUNTS} --counts --digits 2 --digits 2") == ends(COUNTS)
