"""The contract for spatial interpolators."""

import abc
from collections.abc import Callable, Iterator
from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from farr.data.stations import StationData
from farr.method import Kind, Method, Result, portable
from farr.scoring.metrics import Metric, Scores, cell_means
from farr.scoring.splits import KFold
from farr.typing import Floats


@attrs.frozen(eq=False)
class Prediction:
    """Date by point."""

    values: pd.DataFrame
    variance: pd.DataFrame | None = None


@attrs.frozen(eq=False, repr=False)
class Surface(Result):
    """A fitted field. `estimate` takes points and returns values, shape (dates, points)."""

    method: "SpatialInterpolator"
    data: StationData
    estimate: Callable[[pd.DataFrame], Floats] = attrs.field(converter=portable)

    def predict(self, points: pd.DataFrame) -> Prediction:
        """The field at points that have `lon`, `lat` and any covariates."""
        return Prediction(pd.DataFrame(self.estimate(points), self.data.values.index, points.index))


def _confront(surface: Surface, test: StationData) -> pd.DataFrame:
    return surface.predict(test.locations).values - test.values


def _mae(errors: pd.DataFrame) -> Iterator[Scores]:
    return cell_means(np.abs(errors.to_numpy()), {"date": errors.index})


METRICS = (Metric("mae", "Mean absolute error.", _mae),)


class SpatialInterpolator(Method):
    """Estimates a field between stations."""

    __slots__ = ()
    kind: ClassVar[Kind] = Kind("spatial", StationData, Surface, KFold(10), METRICS, _confront)

    @abc.abstractmethod
    def fit(self, data: StationData) -> Surface:
        """Fit the field."""
