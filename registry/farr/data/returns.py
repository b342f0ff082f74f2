"""Asset returns by date, with any factor returns."""

import copy
from typing import Self

import numpy as np
import pandas as pd

from farr.errors import FarrError
from farr.typing import Ints


class Returns:
    """Simple returns as fractions, date by asset, and optionally the returns of factors on the same dates."""

    def __init__(self, frame: pd.DataFrame, factors: pd.DataFrame | None = None) -> None:
        self._values = frame.astype(float).sort_index()
        if not np.isfinite(self._values.to_numpy()).all():
            raise FarrError("The returns have gaps. Choose dates and assets without any.")
        self._factors = None if factors is None else factors.astype(float).loc[self._values.index]

    @property
    def values(self) -> pd.DataFrame:
        """Returns, date by asset."""
        return self._values.copy()

    @property
    def factors(self) -> pd.DataFrame | None:
        """Factor returns, date by factor."""
        return None if self._factors is None else self._factors.copy()

    def timeline(self) -> tuple[list[str], Ints]:
        """For splits in time: each date's label, and its place on a clock that counts rows."""
        return self._values.index.astype(str).tolist(), np.arange(len(self._values))

    def take_times(self, rows: slice) -> Self:
        """The dates at these positions."""
        part = copy.copy(self)
        part._values = self._values.iloc[rows]
        part._factors = None if self._factors is None else self._factors.iloc[rows]
        return part
