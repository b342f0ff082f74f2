"""Graduators, and the mortality model that graduates before it forecasts."""

import farr
from farr_plugins.graduation.averages import Greville, MovingAverage
from farr_plugins.graduation.baselines import Raw
from farr_plugins.graduation.models import Graduated, ModelFit
from farr_plugins.graduation.psmr import PartialSMR
from farr_plugins.graduation.whittaker import Whittaker, WhittakerRatio


@farr.hookimpl
def farr_graduators() -> list[type[farr.Graduator]]:
    return [Raw, MovingAverage, Greville, Whittaker, WhittakerRatio, PartialSMR, ModelFit]


@farr.hookimpl
def farr_mortality_models() -> list[type[farr.MortalityModel]]:
    return [Graduated]
