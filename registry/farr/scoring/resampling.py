"""Splits of mortality data that do not run through time."""

from collections.abc import Sequence

import attrs
import numpy as np

from farr.data.mortality import MortalityData
from farr.scoring.splits import Fold, Label, RandomSplit, Split, at_least


@attrs.frozen
class Thinning(RandomSplit):
    """Give each death to the fitted part with probability `share`, and test on the rest."""

    share: float = 0.5
    repeats: int = attrs.field(default=10, kw_only=True, validator=at_least(1))

    def labels(self, data: MortalityData) -> Sequence[Label]:
        self._expect(data, MortalityData)
        return range(1, self.repeats + 1)

    def cut(self, data: MortalityData, index: int) -> Fold:
        deaths, exposure = np.nan_to_num(data.array("deaths")).round(), data.array("exposure")
        kept = self._generator(index).binomial(deaths.astype(int), self.share)
        return Fold(
            data.with_values(deaths=kept, exposure=exposure * self.share),
            data.with_values(deaths=deaths - kept, exposure=exposure * (1 - self.share)),
        )


@attrs.frozen
class LeaveOneOut(Split):
    """Each population in turn, with all the others as its references."""

    def labels(self, data: MortalityData) -> Sequence[Label]:
        self._expect(data, MortalityData)
        return ["(own)", *data.references]

    def cut(self, data: MortalityData, index: int) -> Fold:
        everyone = {"(own)": data, **data.references}
        target = everyone.pop(list(everyone)[index])
        return Fold(target.with_references(everyone), target)
