"""Graduators."""

import farr
from farr_plugins.graduation.baselines import Raw


@farr.hookimpl
def farr_graduators() -> list[type[farr.Graduator]]:
    return [Raw]
