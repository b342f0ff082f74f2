"""The one problem that every optimizer here poses."""

from typing import Self

import attrs
import numpy as np

from farr.typing import Floats
from farr_plugins.risk.constraints import Constraints
from farr_plugins.risk.covariance import Covariances


@attrs.frozen(eq=False)
class Problem:
    """Minimise CVaR(−scenarios π) + maxₙ √(π′Σ(n)π) within the constraints. Either term may be left out.

    scenarios: returns, shape (dates, assets); with no dates there is no CVaR.
    beta:      the CVaR's level.
    """

    constraints: Constraints
    covariances: Covariances | None
    scenarios: Floats
    beta: float = 0.0

    @property
    def cap(self) -> float:
        """The most probability that the CVaR gives to one scenario."""
        return 1 / max((1 - self.beta) * len(self.scenarios), 1)

    def scaled(self, factor: float) -> Self:
        """The problem whose value is `factor` times this one's."""
        covariances = None if self.covariances is None else self.covariances.scaled(factor)
        return attrs.evolve(self, scenarios=factor * self.scenarios, covariances=covariances)

    def value(self, weights: Floats) -> float:
        """The objective."""
        losses = -np.sort(self.scenarios @ weights)
        cvar = np.clip(1 - self.cap * np.arange(len(losses)), 0, self.cap) @ losses
        return float(cvar + (0 if self.covariances is None else self.covariances.volatilities(weights).max()))
