"""Spatial interpolators."""

import farr
from farr_plugins.spatial.baselines import InverseDistance, Nearest


@farr.hookimpl
def farr_spatial_interpolators() -> list[type[farr.SpatialInterpolator]]:
    return [Nearest, InverseDistance]
