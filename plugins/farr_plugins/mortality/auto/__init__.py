"""The recommended forecast, the state-space model that it rests on, and combinations of any models."""

import farr
from farr_plugins.mortality.auto.ensemble import Ensemble
from farr_plugins.mortality.auto.kalman import Auto, Kalman

MODELS: list[type[farr.MortalityModel]] = [Auto, Kalman, Ensemble]
