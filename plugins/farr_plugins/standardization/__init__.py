"""Standardizers."""

import farr
from farr_plugins.standardization.baselines import Crude


@farr.hookimpl
def farr_standardizers() -> list[type[farr.Standardizer]]:
    return [Crude]
