"""Starting and ending the command's process. Imports take most of a one-line command's time."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

# cvxpy imports each of these to learn whether it is installed. The command never solves by cvxpy.
_PROBED = {"scipy.optimize", "osqp", "scs"}
# The installed command and `python -m`, which do nothing once `main` returns.
_PROGRAMS = (f"{os.sep}sharpbounds", os.path.join("sharpbounds", "__main__.py"))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or else the process's, and return its exit status."""
    words = sys.argv[1:] if argv is None else argv
    # A program that calls this keeps its own settings.
    is_own_process = argv is None and "numpy" not in sys.modules and gc.isenabled()
    if is_own_process:
        # Modules are never garbage, yet a quarter of the time would go on searching them for it.
        gc.disable()
        atexit.register(gc.freeze)
        sys.meta_path.insert(0, _NoProbes())
    status: list[int] = []
    if is_own_process and sys.argv[0].endswith(_PROGRAMS):
        # Handlers run in reverse, so the libraries close their workers and files before this.
        atexit.register(_leave, status)
    try:
        from ._main import build_parser, run

        parser = build_parser(*words[:1])
    except KeyboardInterrupt:
        print("sharpbounds: error: interrupted.", file=sys.stderr)
        return 130
    finally:
        if is_own_process:
            gc.freeze()
            gc.enable()
    status.append(run(parser, words))
    return status[0]


# CPython keeps frames in 16 kB blocks, and frees a block as soon as a call returns from it. Nested
# imports cross such an edge some 10,000 times. One large frame brings a block with room for all.
main.__code__ = main.__code__.replace(co_stacksize=2**16)


def _leave(status: list[int]) -> None:
    """End the process without taking a thousand modules apart one by one."""
    if status:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status[0])


class _NoProbes:
    """Hides solvers from cvxpy while it lists them, and at no other time."""

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        listing = sys.modules.get("cvxpy.reductions.solvers.defines")
        is_listing = hasattr(listing, "installed_solvers") and not hasattr(
            listing, "INSTALLED_SOLVERS"
        )
        if is_listing and name in _PROBED:
            raise ModuleNotFoundError(name)
