import os
import sys

import pytest

import farr
from farr.testing import samples

STUDIES = {
    "mortality": lambda: (["naive", "lc"], samples.mortality(), farr.Rolling(5, origins=3)),
    "graduation": lambda: (["raw"], samples.mortality(years=(2010, 2019)), farr.Thinning(0.5, repeats=3)),
    "standardization": lambda: (["crude"], samples.mortality(ages=(0, 95), references=2, open_age=True), None),
    "risk": lambda: (["equal_weight"], samples.returns(), farr.Rolling(20, window=60)),
    "spatial": lambda: (["nearest"], samples.stations(), farr.KFold(3)),
}


@pytest.fixture(params=STUDIES)
def study(request):
    """The arguments of a small comparison of each kind, on simulated data."""
    methods, data, split = STUDIES[request.param]()
    return {"methods": methods, "data": data, "split": split}


@pytest.fixture(scope="session")
def data():
    """Simulated deaths at 60-79 in 1980-2019."""
    return samples.mortality()


@pytest.fixture(scope="session")
def child_env():
    """The environment of a Python that can import what this one can."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
