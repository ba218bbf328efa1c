"""How well each size of error fits one variable.

Size is measured as an angle: the error's s.d. is its sine and the true variable's is its cosine,
in units of the observed residuals. The likelihood is smooth in it at both ends.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ..._base import Floats
from ._newton import minimise
from ._no_error import PRICE
from ._objective import NARROWEST, Objective, Smoothness
from ._sample import Sample, Variable

ANGLES = np.radians([1.5, 3, 6, 11, 17, 24, 32, 40, 48, 56, 64, 73, 83])
FINE_ANGLES = np.linspace(ANGLES[0], ANGLES[-1], 816)

_FIRST = 7
_SMOOTHNESS = [
    *(Smoothness(normal, rough) for normal in (False, True) for rough in (0.03, 0.3, 2)),
    Smoothness(normal=True, roughness=0.03, drift=0.25),
]
_MIXTURE_STARTS = 4
# All three are in log-likelihood points.
_HOPELESS = 10.0
_RESOLVED = 4.0
_SEARCH_TOLERANCE = 0.05


@dataclass(frozen=True)
class Node:
    """The best fit at one size of error, under one penalty.

    Attributes:
        score: The log-likelihood, less `PRICE` for each effective parameter and for the error.
    """

    objective: Objective
    parameters: Floats
    penalised_loglik: float
    log_evidence: float
    score: float
    converged: bool


class _Path:
    """Fits under one penalty, each started from the nearest one before it."""

    def __init__(self, objective: Objective, shapes: Floats) -> None:
        """Make the first fit, from the reference distribution and the best of `shapes`."""
        self._objective = objective
        angle, knots = ANGLES[_FIRST], objective.knots
        quantiles = np.cumsum([0, *objective.smoothness.reference_widths(knots)])
        middles, shares = (quantiles[1:] + quantiles[:-1]) / 2, np.diff(knots)
        centre = shares @ middles
        sd = np.sqrt(shares @ ((middles - centre) ** 2 + np.diff(quantiles) ** 2 / 12))
        start = np.zeros((len(knots), len(objective.basis)))
        start[:, 0] = (quantiles - centre) / sd * np.cos(angle)
        fits = [self._solve(angle, np.append(start, shape), _SEARCH_TOLERANCE) for shape in shapes]
        self.nodes: dict[float, Node] = {angle: max(fits, key=lambda node: node.penalised_loglik)}

    def branch(self) -> _Path:
        """A copy, so that later fits do not depend on which were asked for before."""
        other = copy(self)
        other.nodes = dict(self.nodes)
        return other

    def visit(self, angle: float, tolerance: float = _SEARCH_TOLERANCE) -> Node:
        nearest = min(self.nodes, key=lambda known: abs(known - angle))
        start = self.nodes[nearest].parameters.copy()
        coefficients, _ = self._objective.split(start)
        # Rescaling only saves steps, so it stops short of the narrowest segment allowed.
        room = self._objective.widths(start).min() / NARROWEST
        coefficients *= max(np.cos(angle) / np.cos(nearest), 2 / room)
        self.nodes[angle] = self._solve(angle, start, tolerance)
        return self.nodes[angle]

    def walk_to(self, angle: float) -> Node:
        """The fit at `angle`, reached in steps if it lies beyond those made so far."""
        down = [step for step in ANGLES[::-1] if angle < step < min(self.nodes)]
        up = [step for step in ANGLES if max(self.nodes) < step < angle]
        for step in down + up:
            self.visit(step)
        return self.visit(angle)

    def sweep(self) -> None:
        """Try larger and then smaller errors, until the fit is hopeless."""
        for side in (ANGLES[_FIRST + 1 :], ANGLES[_FIRST - 1 :: -1]):
            for angle in side:
                node = self.visit(angle)
                if node.log_evidence < self._table()[2].max() - _HOPELESS:
                    break

    def refine(self) -> None:
        """Halve the steps around the peak, which in a large sample falls between two angles."""
        for _ in range(3):
            angles, _, evidence, _ = self._table()
            peak = int(evidence.argmax())
            for beside in (peak - 1, peak + 1):
                if 0 <= beside < len(angles) and evidence[peak] - evidence[beside] > _RESOLVED:
                    self.visit((angles[peak] + angles[beside]) / 2)

    def curves(self) -> Floats:
        """The penalised log-likelihood, log evidence and score at each of `FINE_ANGLES`."""
        table = self._table()
        spline = CubicSpline(table[0], table[1:], axis=1, extrapolate=False)
        return np.asarray(np.nan_to_num(spline(FINE_ANGLES), nan=-np.inf))

    def _table(self) -> Floats:
        rows = [(a, n.penalised_loglik, n.log_evidence, n.score) for a, n in self.nodes.items()]
        return np.array(sorted(rows)).T

    def _solve(self, angle: float, start: Floats, tolerance: float) -> Node:
        objective = replace(self._objective, error_sd=np.sin(angle))
        point, converged = minimise(objective, start, tolerance=tolerance)
        score = point.loglik - PRICE * (point.effective_parameters() + 1)
        evidence = point.log_evidence()
        # A fresh objective, since the used one holds arrays as long as the data.
        return Node(replace(objective), point.parameters, -point.value, evidence, score, converged)


class Profile:
    """The fits of one variable, across sizes of error and penalties."""

    def __init__(self, sample: Sample, variable: Variable, rng: np.random.Generator) -> None:
        knots, components = sample.settings.knots, sample.settings.components
        starts = 1 if components == 1 else _MIXTURE_STARTS
        shapes = rng.normal(scale=0.5, size=(starts, 3 * (components - 1)))
        objectives = (
            Objective(variable.residuals, sample.basis, knots, 0, smoothness, variable.weights)
            for smoothness in _SMOOTHNESS
        )
        self._paths = [_Path(objective, shapes) for objective in objectives]
        self._evidence: Floats | None = None

    def search(self) -> tuple[Floats, bool]:
        """The three `curves`, a row a penalty, and whether every fit near the peak converged."""
        for path in self._paths:
            path.sweep()
        peaks = np.array([path.curves()[1].max() for path in self._paths])
        floor = peaks.max() - _HOPELESS
        self._paths = [path for path, peak in zip(self._paths, peaks, strict=True) if peak > floor]
        for path in self._paths:
            path.refine()

        curves = np.stack([path.curves() for path in self._paths], axis=1)
        self._evidence = curves[1]
        nodes = [node for path in self._paths for node in path.nodes.values()]
        return curves, all(node.converged for node in nodes if node.log_evidence > floor)

    def best_fit(self, angle: float) -> Node:
        """The fit at `angle` under the penalty with the most evidence there."""
        paths = [path.branch() for path in self._paths]
        if self._evidence is None:
            best = max(paths, key=lambda path: path.walk_to(angle).log_evidence)
        else:
            best = paths[self._evidence[:, np.abs(FINE_ANGLES - angle).argmin()].argmax()]
        return best.visit(angle, tolerance=1e-8)
