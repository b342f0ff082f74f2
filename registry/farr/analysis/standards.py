"""Standard populations: by name, from a file, or from a Series."""

from typing import Any

import pandas as pd

from farr.data.ages import AgeGroups
from farr.data.mortality import MortalityData
from farr.data.standards import DEFAULT, PUBLISHED, matched


def standard_population(standard: Any = DEFAULT, data: MortalityData | None = None) -> "pd.Series[float]":
    """A standard population's shares, by the lower bound of each age group."""
    weights = pd.Series(PUBLISHED[standard], name=standard) if isinstance(standard, str) else pd.Series(standard)
    groups = AgeGroups.of(weights.sort_index().index.to_numpy(int), open_age=True)
    return matched(weights.sort_index(), groups, data.groups if data else groups)
