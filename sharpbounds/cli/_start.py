"""Starting and ending the command's process. Imports take most of a one-line command's time."""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Sequence

# cvxpy imports each of these to learn whether it is installed. The command never solves by cvxpy.
_PROBED = {"scipy.optimize", "osqp", "scs"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or else the process's, and return its exit status."""
    # A program that calls this keeps its own settings.
    is_own_process = argv is None and "numpy" not in sys.modules and gc.isenabled()
    if is_own_process:
        # Modules are never garbage, yet a quarter of the time would go on searching them for it.
        gc.disable()
        atexit.register(gc.freeze)
        sys.meta_path.insert(0, _NoProbes())
    try:
        from ._main import run
    except KeyboardInterrupt:
        print("sharpbounds: error: interrupted.", file=sys.stderr)
        return 130
    finally:
        if is_own_process:
            gc.freeze()
            gc.enable()
    return run(sys.argv[1:] if argv is None else argv)


class _NoProbes:
    """Hides solvers from cvxpy while it lists them, and at no other time."""

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        listing = sys.modules.get("cvxpy.reductions.solvers.defines")
        is_listing = hasattr(listing, "installed_solvers") and not hasattr(
            listing, "INSTALLED_SOLVERS"
        )
        if is_listing and name in _PROBED:
            raise ModuleNotFoundError(name)
