"""A function of x as a finite vector."""

from . import _knots as grids  # noqa: F401
from ._basis import Basis as Basis
from ._basis import Lines as Lines
from ._basis import Steps as Steps
from ._basis import Weight as Weight
from ._curve import Curve as Curve
from ._curve import inside as inside
from ._curve import need_mass as need_mass
from ._knots import finite_span as finite_span
from ._weights import cells_to_follow as cells_to_follow
from ._weights import jumps_of as jumps_of
from ._weights import roughness as roughness
from ._weights import slope_weight as slope_weight
