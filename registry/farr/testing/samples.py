"""Small simulated data sets of each kind. They describe no real population, market or weather."""

import numpy as np
import pandas as pd

from farr.data.mortality import MortalityData
from farr.data.returns import Returns
from farr.data.stations import StationData


def mortality(
    seed: int = 0,
    *,
    ages: tuple[int, int] = (60, 79),
    years: tuple[int, int] = (1980, 2019),
    people: float = 50_000,
    references: int = 0,
    open_age: bool = False,
) -> MortalityData:
    """Poisson deaths by single age and year, from a law with period and cohort effects.

    `people` are born each year. References share the trend, and differ in level, size and age distribution.
    """
    generator = np.random.default_rng(seed)
    age, year = np.arange(ages[0], ages[1] + 1), np.arange(years[0], years[1] + 1)
    x, born = age[:, None], year - age[:, None]
    law = 0.006 * np.exp(-2.0 * x) + 3e-4 + 3e-5 * np.exp(0.095 * x)
    period = (1.4 - x / 100) * np.cumsum(generator.normal(-0.018, 0.012, len(year)))
    cohort = np.cumsum(generator.normal(0, 0.008, np.ptp(born) + 1))[born - born.min()]

    def population(size: float) -> MortalityData:
        rates = law * np.exp(period + cohort + generator.normal(0, 0.1))
        exposure = size * np.exp(-((x / generator.uniform(78, 88)) ** 5) + 0.003 * (year - year[0]))
        deaths = generator.poisson(rates * exposure)
        frames = (pd.DataFrame(cells, age, year) for cells in (deaths, exposure))
        return MortalityData(*frames, sex="male", open_age=open_age)

    own = population(people)
    return own.with_references({f"simulated {n + 1}": population(people * (n + 2)) for n in range(references)})


def returns(seed: int = 0, *, assets: int = 6, days: int = 120) -> Returns:
    """Heavy-tailed daily returns that load on three factors."""
    generator = np.random.default_rng(seed)
    factors = 0.008 * generator.standard_t(5, (days, 3))
    own = generator.uniform(0.005, 0.02, assets) * generator.standard_t(5, (days, assets))
    values = 4e-4 + factors @ generator.normal([1, 0, 0], 0.3, (assets, 3)).T + own
    dates = pd.bdate_range("2020-01-01", periods=days)
    frame = pd.DataFrame(np.maximum(values, -0.9), dates, [f"SIM{n + 1}" for n in range(assets)])
    return Returns(frame, pd.DataFrame(factors, dates, ["market", "size", "value"]))


def stations(seed: int = 0, *, count: int = 40, days: int = 4, missing: float = 0.05) -> StationData:
    """A positive, smooth field at stations with an `elevation`. A share of the readings is `missing`."""
    generator = np.random.default_rng(seed)
    places = generator.uniform([5, 45], [11, 50], (count, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    root = np.linalg.cholesky(np.exp(-distances / 2) + 0.02 * np.eye(count))
    values = 5 * np.exp(0.5 * generator.standard_normal((days, count)) @ root.T)
    values[:, 1:][generator.random((days, count - 1)) < missing] = np.nan
    names = [f"sim{n + 1}" for n in range(count)]
    locations = pd.DataFrame(places, names, ["lon", "lat"]).assign(elevation=generator.uniform(0, 1500, count))
    return StationData(pd.DataFrame(values, pd.date_range("2020-06-01", periods=days), names), locations)
