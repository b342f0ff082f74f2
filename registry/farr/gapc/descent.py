"""Damped Newton steps (Levenberg and Marquardt) with variable projection (Golub and Pereyra 1973)."""

import numpy as np

from farr.gapc.objective import Objective, Point
from farr.gapc.step import Reduced, Step, allowed
from farr.typing import Floats

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-6, 1e-11, 1e8
_NEAR = 1e-3  # Once a step gains less than this share, Fisher scoring gives way to Newton's method.
_ROUNDING = 1e-14  # The error in the deviance, for each unit of working weight.


class Descent:
    """One start's way downhill. It can be paused at a loose tolerance, and taken up again."""

    def __init__(self, objective: Objective, loadings: Floats, indexes: Floats, restrictions: Floats) -> None:
        self._objective, self._restrictions = objective, restrictions
        self._damping, self._exact = _FIRST_DAMPING, False
        weight, eta = objective.rough_weight, objective.rough - objective.offset
        self._noise = _ROUNDING * weight.sum()
        self.point = objective.projected(loadings, allowed(indexes, restrictions), weight, weight * eta)
        self.iterations = 0

    def run(self, tolerance: float, max_iter: int) -> bool:
        """Step until one promises less than `tolerance` times the objective, and say whether that happened."""
        layout = self._objective.layout
        while self.iterations < max_iter:
            self.iterations += 1
            if self.point.value < self._noise:  # An exact fit, whose loadings may be too loose for any step.
                return True
            blocks = self._objective.blocks(self.point, exact=self._exact)
            system = Reduced(blocks, len(layout.own), self._restrictions, layout.gauges(self.point.indexes))
            enough = tolerance * self.point.value + self._noise
            if (step := self._advance(system, enough)) is None:
                return False
            if step.gain < enough:
                return True
        return False

    def _advance(self, system: Reduced, enough: float) -> Step | None:
        """Raise the damping until a step gains, or promises less than `enough`. None if none ever does."""
        while self._damping < _MOST_DAMPING:
            if (step := system.step(self._damping)) is None:
                self._damping = max(10 * self._damping, 1e-7)
                continue
            trial = self._trial(step)
            gain = self.point.value - trial.value
            if gain > 0:
                if gain > 0.3 * step.gain:
                    self._damping = max(self._damping / 10, _LEAST_DAMPING)
                elif gain < 0.1 * step.gain:
                    self._damping += 0.3 * step.stiffness
                self.point, self._exact = trial, gain < _NEAR * trial.value
            if gain > 0 or (step.gain < enough and self._damping < 1):
                return step
            self._damping += max(step.stiffness, self._damping / 2)
        return None

    def _trial(self, step: Step) -> Point:
        """Move the indexes and shared loadings, and solve afresh for the loadings of each population's own."""
        point = self.point
        loadings = point.loadings.copy()
        loadings[:, :, self._objective.layout.shared] += step.shared
        share = 1 / (1 + self._damping)
        target = point.weight * point.eta + share * point.score
        with np.errstate(over="ignore", invalid="ignore"):  # A wild step gives a value that is refused.
            return self._objective.projected(loadings, point.indexes + step.indexes, point.weight, target, share)
