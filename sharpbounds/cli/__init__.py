"""The `sharpbounds` command."""

from ._start import main

__all__ = ["main"]
