"""Measurements at stations, by date."""

import copy
from typing import Self

import pandas as pd

from farr.errors import FarrError, listing
from farr.typing import Ints


class StationData:
    """`values`, date by station with NaN for missing, and `locations`, station by `lon`, `lat` and covariates."""

    def __init__(self, values: pd.DataFrame, locations: pd.DataFrame) -> None:
        if len(unplaced := values.columns.difference(locations.index)):
            raise FarrError(f"The stations {listing(unplaced)} have no location. Add them to the station table.")
        self._values = values.astype(float).sort_index()
        self._locations = locations.loc[values.columns]

    @property
    def values(self) -> pd.DataFrame:
        """Measurements, date by station."""
        return self._values.copy()

    @property
    def locations(self) -> pd.DataFrame:
        """`lon`, `lat` and covariates, by station."""
        return self._locations.copy()

    def unit_count(self) -> int:
        """For splits by unit: the number of stations."""
        return len(self._locations)

    def take_units(self, positions: Ints) -> Self:
        """The stations at these positions."""
        part = copy.copy(self)
        part._values, part._locations = self._values.iloc[:, positions], self._locations.iloc[positions]
        return part
