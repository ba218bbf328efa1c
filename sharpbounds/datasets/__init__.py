"""Tables printed in the papers, and a simulated panel whose truth is known."""

from ._fsz import earnings_mobility
from ._india import india_education
from ._panel import SimulatedPanel, Truth, simulate_panel
from ._sipp import sipp_poverty, sipp_terciles

__all__ = [
    "SimulatedPanel",
    "Truth",
    "earnings_mobility",
    "india_education",
    "simulate_panel",
    "sipp_poverty",
    "sipp_terciles",
]
