"""The baseline for risk optimizers."""

import attrs
import numpy as np

import farr


@attrs.frozen
class EqualWeight(farr.RiskOptimizer):
    """The same share in every asset."""

    name = "equal_weight"

    def fit(self, data: farr.Returns) -> farr.Portfolio:
        count = data.values.shape[1]
        return farr.Portfolio(self, data, np.full(count, 1 / count))
