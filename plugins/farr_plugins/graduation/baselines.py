"""Baselines for graduation."""

import attrs
import numpy as np

import farr


@attrs.frozen
class Raw(farr.Graduator):
    """The observed rates, unsmoothed."""

    name = "raw"
    capabilities = farr.Capability.VARIANCE

    def fit(self, data: farr.MortalityData) -> farr.Graduation:
        rates = data.array("rates")
        se = np.sqrt(rates / data.array("exposure")) if data.has_counts else None
        return farr.Graduation(self, data, rates, se=se, n_params=int(np.isfinite(rates).sum()))
