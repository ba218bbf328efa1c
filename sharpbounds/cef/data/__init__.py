"""Binned data, and the distribution of x."""

from ._bins import Bins as Bins
from ._distribution import RANKS as RANKS
from ._distribution import Distribution as Distribution
from ._distribution import evaluated as evaluated
from ._form import form_of as form_of
from ._joint_bins import JointBins as JointBins
from ._joint_bins import need_joint as need_joint
from ._joint_bins import rank_interval as rank_interval
from ._ranks import edges_of as edges_of
from ._spline import estimate_curvature as estimate_curvature
