"""A function of x as a finite vector, and what restrictions and targets can ask of it."""

from ._averages import Steps as Steps
from ._basis import THINNEST as THINNEST
from ._basis import Basis as Basis
from ._curve import BENDS as BENDS
from ._curve import GRID_NOTE as GRID_NOTE
from ._curve import Curve as Curve
from ._knots import Grid as Grid
from ._knots import joined as joined
from ._limits import Limits as Limits
from ._requirements import Requirements as Requirements
from ._spline import Spline as Spline
from ._stages import stage_of as stage_of
from ._stages import staged as staged
