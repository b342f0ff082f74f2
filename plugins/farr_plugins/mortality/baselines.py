"""Baselines for mortality models."""

import attrs
import numpy as np

import farr


@attrs.frozen
class Naive(farr.MortalityModel):
    """No change from the last year's rates."""

    name = "naive"

    def fit(self, data: farr.MortalityData) -> farr.MortalityFit:
        last = data.array("rates")[:, -1:]
        return farr.MortalityFit(self, data, project=lambda ahead: np.tile(last, len(ahead)))
