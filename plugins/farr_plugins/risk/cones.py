"""The algebra of second-order cones {v: v₀ ≥ ‖v₁‖}.

Every array has a row for each cone. A cone with one column is a plain v₀ ≥ 0, so linear constraints need no code
of their own.
"""

import numpy as np

from farr.typing import Floats


def _lorentz(a: Floats, b: Floats) -> Floats:
    """a₀b₀ − a₁′b₁, which for a = b is positive just inside the cone."""
    return a[:, 0] * b[:, 0] - np.vecdot(a[:, 1:], b[:, 1:])


class Scaling:
    """The map W of Nesterov and Todd (1997), which takes a slack and its dual to one `point`: W⁻¹s = Wz.

    W is `size` times the hyperbolic rotation that takes (1, 0) to `axis`. With J = diag(1, −I) and the mirrored
    axis m = J axis, W⁻² = (2mm′ − J) / size².
    """

    def __init__(self, slack: Floats, dual: Floats) -> None:
        slack_norm, dual_norm = np.sqrt(_lorentz(slack, slack)), np.sqrt(_lorentz(dual, dual))
        self._depth = slack_norm * dual_norm
        length = np.sqrt(2 + 2 * np.vecdot(slack, dual) / self._depth)
        self.size = np.sqrt(slack_norm / dual_norm)
        self.mirrored = dual / (dual_norm * length)[:, None] - slack / (slack_norm * length)[:, None]
        self.mirrored[:, 0] = (slack[:, 0] / slack_norm + dual[:, 0] / dual_norm) / length
        self.point = self.inverse(slack)

    def inverse(self, vectors: Floats) -> Floats:
        """W⁻¹v."""
        head = np.vecdot(self.mirrored, vectors)
        turned = ((head + vectors[:, 0]) / (1 + self.mirrored[:, 0]))[:, None] * self.mirrored
        turned += vectors
        turned[:, 0] = head
        turned /= self.size[:, None]
        return turned

    def speed(self, step: Floats) -> float:
        """One over the multiple of `step` that takes `point` out of a cone; at most zero if none does."""
        half, last = _lorentz(self.point, step) / self._depth, _lorentz(step, step) / self._depth
        return float((np.sqrt(np.maximum(half**2 - last, 0)) - half).max())

    def corrected(self, slack_step: Floats, dual_step: Floats, centre: float) -> Floats:
        """Mehrotra's aim t for the next pair of steps: point ∘ (t + point) = centre (1, 0) − slack_step ∘ dual_step.

        The product is a ∘ b = (a′b, a₀b₁ + b₀a₁).
        """
        wanted = -slack_step[:, :1] * dual_step - dual_step[:, :1] * slack_step
        wanted[:, 0] = centre - np.vecdot(slack_step, dual_step)
        head = _lorentz(self.point, wanted) / self._depth
        aim = (wanted - head[:, None] * self.point) / self.point[:, :1]
        aim[:, 0] = head
        return aim - self.point
