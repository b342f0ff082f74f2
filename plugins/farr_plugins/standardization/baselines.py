"""The baseline for standardization."""

import attrs
import pandas as pd

import farr


@attrs.frozen
class Crude(farr.Standardizer):
    """All deaths over all exposure."""

    name = "crude"

    def fit(self, data: farr.MortalityData) -> farr.Standardization:
        deaths, exposure = data.total_deaths, data.exposure.sum()
        value, se = deaths / exposure, deaths**0.5 / exposure
        table = pd.DataFrame({"value": value, "se": se, "lower": value - 1.96 * se, "upper": value + 1.96 * se})
        return farr.Standardization(self, data, table)
