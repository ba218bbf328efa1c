"""The engine. It knows no family of data; `sharpbounds.extend` is its public door."""

# Each of the three parts lists what it offers in its own `__all__`.
from ._bound import bound as bound
from .model import *  # noqa: F403
from .results import *  # noqa: F403
from .solve import *  # noqa: F403
