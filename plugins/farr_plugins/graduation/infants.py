"""Keeping the youngest ages out of a graduation, since no smooth curve runs from infants to children."""

import abc
from typing import Self

import attrs
import numpy as np

import farr
from farr.typing import Floats
from farr_plugins.graduation.baselines import Raw

_STEEP = 3


@attrs.frozen
class AgeSmoother(farr.Graduator):
    """A graduator that borrows from neighbouring ages, and can leave the youngest as observed."""

    from_age: int = farr.option(0, "Younger ages stay as observed; 1 keeps infants out.", attrs.validators.ge(0))

    capabilities = farr.Capability.VARIANCE

    @abc.abstractmethod
    def smooth(self, data: farr.MortalityData) -> farr.Graduation:
        """Graduate all ages of the data."""

    def fit(self, data: farr.MortalityData) -> farr.Graduation:
        young = int(np.searchsorted(data.ages, self.from_age))
        if not young:
            return self.smooth(data)
        if young == len(data.ages):
            raise farr.FarrError(f"from_age is {self.from_age}, but the data cover ages {data.groups}. Lower it.")
        kept = Raw().fit(data.select(ages=(data.ages[0], data.ages[young] - 1)))
        smoothed = self.smooth(data.select(ages=(data.ages[young], data.groups.top)))
        return attrs.evolve(
            smoothed,
            data=data,
            rates=np.vstack([kept.rates, smoothed.rates]),
            se=None if kept.se is None or smoothed.se is None else np.vstack([kept.se, smoothed.se]),
            n_params=(kept.n_params or 0) + (smoothed.n_params or 0),
            params=smoothed.params,
        )

    def mention_infants(self, data: farr.MortalityData, rates: Floats) -> None:
        """Point to `from_age` if the `rates` that are about to be smoothed over age fall steeply from birth."""
        if data.ages[0] == 0 and len(rates) > 1 and np.nansum(rates[0]) > _STEEP * np.nansum(rates[1]) > 0:
            farr.notice(
                f"{self.name}: infants' rates are far above children's, and distort the ages near them. "
                "from_age=1 leaves them out of the smoothing."
            )

    @classmethod
    def candidates(cls, data: farr.MortalityData) -> list[Self]:
        return [cls(from_age=1 if data.ages[0] == 0 else 0)]
