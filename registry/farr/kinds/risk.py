"""The contract for risk optimizers."""

import abc
from collections.abc import Iterator
from typing import ClassVar

import attrs
import pandas as pd

from farr.arrays import read_only
from farr.data.returns import Returns
from farr.method import Kind, Method, Result
from farr.scoring.metrics import Metric, Scores, overall, root_mean_square
from farr.scoring.splits import Rolling
from farr.typing import Floats


@attrs.frozen(eq=False, repr=False)
class Portfolio(Result):
    """Shares of wealth by asset."""

    method: "RiskOptimizer"
    data: Returns
    _weights: Floats = attrs.field(converter=read_only)

    @property
    def weights(self) -> "pd.Series[float]":
        """By asset; they sum to one."""
        return pd.Series(self._weights.copy(), self.data.values.columns, name="weight")


def _confront(portfolio: Portfolio, test: Returns) -> Floats:
    return (test.values @ portfolio.weights).to_numpy()


def _volatility(returns: Floats) -> Iterator[Scores]:
    yield overall(float(returns.std()), len(returns))


METRICS = (Metric("volatility", "Standard deviation of the returns.", _volatility, root_mean_square),)


class RiskOptimizer(Method):
    """Chooses portfolio weights."""

    __slots__ = ()
    kind: ClassVar[Kind] = Kind("risk", Returns, Portfolio, Rolling(50), METRICS, _confront)

    @abc.abstractmethod
    def fit(self, data: Returns) -> Portfolio:
        """Choose the weights."""
