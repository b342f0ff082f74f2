"""Baselines for graduation."""

import attrs

import farr


@attrs.frozen
class Raw(farr.Graduator):
    """The observed rates, unsmoothed."""

    name = "raw"

    def fit(self, data: farr.MortalityData) -> farr.Graduation:
        return farr.Graduation(self, data, data.array("rates"))
