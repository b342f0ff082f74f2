"""Simulated populations."""

import numpy as np
import pytest

from farr.examples import simulated_population


@pytest.fixture(scope="session")
def large():
    return simulated_population(ages=(60, 79), years=(1985, 2019))


@pytest.fixture(scope="session")
def with_neighbours(large):
    others = {name: simulated_population(seed=seed) for seed, name in enumerate(["north", "south"], start=1)}
    return large.with_references(others).select(ages=(60, 79), years=(1985, 2019))


@pytest.fixture(scope="session")
def village():
    """Exposure 300 a cell, so that most cells have no deaths, and some ages none at all."""
    rates = simulated_population(years=(1990, 2019)).select(ages=(0, 89))
    exposure = np.full(rates.rates.shape, 300.0)
    return rates.with_values(
        deaths=np.random.default_rng(0).poisson(exposure * rates.array("rates")), exposure=exposure
    )
