"""The baseline for spatial interpolators."""

import attrs
from scipy.spatial import KDTree

import farr


@attrs.frozen
class Nearest(farr.SpatialInterpolator):
    """The value at the nearest station."""

    name = "nearest"

    def fit(self, data: farr.StationData) -> farr.Surface:
        tree, values = KDTree(data.locations[["lon", "lat"]]), data.values.to_numpy()
        return farr.Surface(self, data, lambda points: values[:, tree.query(points[["lon", "lat"]])[1]])
