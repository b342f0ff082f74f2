"""The contract for graduators."""

import abc
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from farr.arrays import read_only
from farr.data.mortality import MortalityData
from farr.kinds.needs import require
from farr.method import Kind, Method, Result
from farr.scoring.metrics import Metric, Scores, cell_means
from farr.scoring.resampling import Thinning
from farr.typing import Floats


@attrs.frozen(eq=False, repr=False)
class Graduation(Result):
    """Smoothed central death rates over the data's own ages and years."""

    method: "Graduator"
    data: MortalityData
    _rates: Floats = attrs.field(converter=read_only)

    @property
    def rates(self) -> pd.DataFrame:
        """Age by year."""
        return self.data.frame(self._rates)


def _confront(graduation: Graduation, test: MortalityData) -> tuple[Floats, MortalityData]:
    return graduation.rates.to_numpy(), test


def _mape(outcome: tuple[Floats, MortalityData]) -> Iterator[Scores]:
    rates, test = outcome
    truth = np.where(test.array("rates") > 0, test.array("rates"), np.nan)
    return cell_means(100 * np.abs(rates / truth - 1), {"age": test.ages})


METRICS = (Metric("mape", "Mean absolute error of the rates, in percent.", _mape),)


class Graduator(Method):
    """Smooths observed death rates."""

    __slots__ = ()
    kind: ClassVar[Kind] = Kind("graduation", MortalityData, Graduation, Thinning(0.5), METRICS, _confront)

    @abc.abstractmethod
    def fit(self, data: MortalityData) -> Graduation:
        """Graduate the data."""

    def check(self, data: MortalityData) -> None:
        super().check(data)
        require(self.needs, data)
