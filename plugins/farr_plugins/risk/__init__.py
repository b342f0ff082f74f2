"""Risk optimizers."""

import farr
from farr_plugins.risk.baselines import EqualWeight


@farr.hookimpl
def farr_risk_optimizers() -> list[type[farr.RiskOptimizer]]:
    return [EqualWeight]
