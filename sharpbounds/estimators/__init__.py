"""Point estimators: a single matrix, bought with stronger assumptions than the bounds need."""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from ._output import Exhibit as Exhibit

if TYPE_CHECKING:
    from . import indices, latent, sampling, two_sided

__all__ = ["indices", "latent", "sampling", "two_sided"]


def __getattr__(name: str) -> ModuleType:
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
