"""Running a subcommand, and turning whatever goes wrong into a line and an exit status."""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from .._base import InputError, RefutedError, SharpBoundsError, worded
from ._flags import Args, Parser, as_values
from ._messages import Messages

_COMMANDS = ("transition", "cef", "derive", "verify", "sampling", "latent", "two-sided")
_EXAMPLES = """\
examples:
  sharpbounds transition --example sipp-poverty --uniform-error 0.1
  sharpbounds cef --example india-1960s --mean 0 50 --increasing --range 0 100
  sharpbounds derive --quantiles 3 --cell 1 1 --max-error q
  sharpbounds verify

'sharpbounds COMMAND --help' lists a command's flags, with more examples.
exit status: 0 done, 1 failed, 2 bad input, 3 the data refute the restrictions
"""


def run(parser: Parser, argv: Sequence[str]) -> int:
    """The exit status."""
    messages, debug = Messages(), False
    try:
        args = parser.parse_args(as_values(argv), Args(messages=messages))
        debug, messages.flags = args.debug, args.keywords
        with warnings.catch_warnings(), worded(messages):
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda warning, *_, **__: messages.show(warning)
            args.run(args)
        sys.stdout.flush()
    except SystemExit as done:  # --help and --version
        return int(done.code or 0)
    except KeyboardInterrupt:
        messages.error("interrupted.")
        return 130
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if debug:
            raise
        messages.error(_described(error))
        return 3 if isinstance(error, RefutedError) else 2 if isinstance(error, InputError) else 1
    return 0


def build_parser(wanted: str = "") -> Parser:
    """If `wanted` is a command, the others are left out, and so are the modules that they need."""
    parser = Parser(
        prog="sharpbounds",
        description="Sharp bounds on economic mobility from misreported or binned data.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"sharpbounds {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        importlib.import_module(f"._{name.replace('-', '_')}", __package__).add_command(commands)
    return parser


def _described(error: Exception) -> str:
    if isinstance(error, SharpBoundsError | ImportError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'output'}: {error.strerror or error}."
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer classes, groups or draws, or a coarser --grid."
    return f"unexpected {type(error).__name__}: {error}. Add --debug to see where."
