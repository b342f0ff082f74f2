"""The contract for standardizers."""

import abc
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from farr.data.mortality import MortalityData
from farr.kinds.needs import require
from farr.method import Kind, Method, Result
from farr.scoring.metrics import Metric, Scores, cell_means
from farr.scoring.resampling import LeaveOneOut
from farr.typing import Floats


@attrs.frozen(eq=False, repr=False)
class Standardization(Result):
    """One figure for each year: `table` has `value`, `se`, `lower`, `upper` and the method's own columns."""

    method: "Standardizer"
    data: MortalityData
    _table: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """By year; rates are per person."""
        return self._table.copy()


def _confront(result: Standardization, test: MortalityData) -> tuple[Floats, MortalityData]:
    """The relative error against direct standardization on the references' age distribution."""
    standard = sum(other.array("exposure").sum(axis=1) for other in [test, *result.data.references.values()])
    direct = np.average(test.array("rates"), axis=0, weights=standard)
    return np.abs(result.table["value"].to_numpy() / direct - 1), test


def _relative_error(outcome: tuple[Floats, MortalityData]) -> Iterator[Scores]:
    errors, test = outcome
    return cell_means(errors[:, None], {"year": test.years})


METRICS = (Metric("relative_error", "Mean relative distance from the directly standardized rate.", _relative_error),)


class Standardizer(Method):
    """Sums up a population's mortality in one figure a year."""

    __slots__ = ()
    kind: ClassVar[Kind] = Kind("standardization", MortalityData, Standardization, LeaveOneOut(), METRICS, _confront)

    @abc.abstractmethod
    def fit(self, data: MortalityData) -> Standardization:
        """Standardize the data."""

    def check(self, data: MortalityData) -> None:
        super().check(data)
        require(self.needs, data)
