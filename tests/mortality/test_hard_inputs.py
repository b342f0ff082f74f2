"""Simulated data with few deaths, holes or odd shapes, and arguments of odd types."""

import numpy as np
import pandas as pd
import pytest

import farr
from farr.examples import simulated_population

pytestmark = pytest.mark.filterwarnings("ignore::farr.FarrWarning")


def with_deaths(data, cells, value):
    deaths = data.array("deaths").copy()
    deaths[cells] = value
    return data.with_values(deaths=deaths)


@pytest.mark.parametrize("seed", range(3))
def test_a_cohort_term_does_not_chase_cells_without_deaths(seed):
    truth = simulated_population(ages=(40, 70), years=(1990, 2015))
    past = truth.select(years=(1990, 2005))
    exposure = np.full(past.rates.shape, 300.0)
    deaths = np.random.default_rng(seed).poisson(exposure * past.array("rates"))
    fit = farr.fit("rh", past.with_values(deaths=deaths, exposure=exposure))
    assert fit.converged
    assert np.abs(np.log(fit.forecast(10).rates / truth.rates.loc[:, 2006:])).to_numpy().mean() < 1.2
