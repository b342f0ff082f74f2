"""Risk optimizers."""

import farr
from farr_plugins.risk.optimizers import EqualWeight, MinCVaR, MinVariance, RobustCVaR


@farr.hookimpl
def farr_risk_optimizers() -> list[type[farr.RiskOptimizer]]:
    return [EqualWeight, MinVariance, MinCVaR, RobustCVaR]
