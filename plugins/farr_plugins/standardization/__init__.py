"""Standardizers."""

import farr
from farr_plugins.standardization.indexes import ComparativeMortalityFigure, Indirect, Liddell, Yerushalmy
from farr_plugins.standardization.life_table import LifeTableRate
from farr_plugins.standardization.q90 import Q90
from farr_plugins.standardization.rates import Comparative, Crude, Direct, EquivalentAverage, YearsOfLifeLost


@farr.hookimpl
def farr_standardizers() -> list[type[farr.Standardizer]]:
    return [
        Crude,
        Direct,
        Indirect,
        Comparative,
        ComparativeMortalityFigure,
        LifeTableRate,
        EquivalentAverage,
        Liddell,
        Yerushalmy,
        YearsOfLifeLost,
        Q90,
    ]
