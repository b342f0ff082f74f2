"""Mortality models."""

import farr
from farr_plugins.mortality.baselines import Naive


@farr.hookimpl
def farr_mortality_models() -> list[type[farr.MortalityModel]]:
    return [Naive]
