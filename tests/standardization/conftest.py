"""Lin's two populations, and simulated ones."""

import numpy as np
import pandas as pd
import pytest

import farr


@pytest.fixture(scope="session")
def experience():
    """experience(deaths, exposure, ages): one year, by default in Lin's three groups."""

    def make(deaths, exposure, ages=(0, 35, 65), open_age=True):
        frames = (pd.DataFrame({2000: values}, list(ages), dtype=float) for values in (deaths, exposure))
        return farr.MortalityData(*frames, open_age=open_age)

    return make


@pytest.fixture(scope="session")
def region():
    """region(people, ...): simulated deaths in five-year groups to 85+, or their means where the seed is None."""

    def make(people=200_000, *, seed=0, ratio=1.0, ageing=0.0, ages=range(0, 90, 5), years=range(2000, 2004)):
        x = np.array(ages)[:, None] + 2.5
        rates = ratio * (2e-4 + np.exp(-9.8 + 0.092 * x - 0.02 * np.arange(len(years))))
        shares = np.exp(-((x / (72 + ageing)) ** 4) - x / 150) * np.ones(len(years))
        exposure = people * shares / shares.sum(axis=0)
        deaths = rates * exposure if seed is None else np.random.default_rng(seed).poisson(rates * exposure)
        return farr.MortalityData(pd.DataFrame(deaths, ages, years), pd.DataFrame(exposure, ages, years), open_age=True)

    return make
