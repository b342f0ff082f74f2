"""Plat's model, as a declaration on farr's engine."""

import attrs
import numpy as np

from farr.gapc import AgeFunction, AgePeriodCohortModel, Structure, constant

below_mean = AgeFunction("(x̄ − x)", lambda x: x.mean() - x)
young = AgeFunction("(x̄ − x)⁺", lambda x: np.maximum(x.mean() - x, 0))


@attrs.frozen
class Plat(AgePeriodCohortModel):
    """Plat: an age pattern, a level, a slope, a further slope for the younger ages, and a cohort effect.

    Plat (2009). The other terms can absorb a quadratic trend in the cohort index, so it is left without one.
    """

    name = "plat"

    def structure(self) -> Structure:
        return Structure(
            static=True, link="log", period=(constant, below_mean, young), cohort=(constant,), cohort_trend_degree=2
        )
