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


@pytest.mark.parametrize("spec", ["lc", "cbd", "apc"])
def test_a_blank_year_written_as_zeros_gets_no_weight(large, spec):
    with pytest.warns(farr.FarrWarning, match="no deaths in a whole year"):
        fit = farr.fit(spec, with_deaths(large, np.s_[:, -1], 0))
    expected = farr.fit(spec, with_deaths(large, np.s_[:, -1], np.nan))
    np.testing.assert_allclose(fit.forecast(5).rates, expected.forecast(5).rates)


def test_a_year_without_deaths_counts_where_chance_explains_it(large):
    few = large.with_values(rates=large.rates, exposure=np.full(large.rates.shape, 5.0))
    assert farr.fit("lc", with_deaths(few, np.s_[:, 5], 0)).n_cells == few.rates.size
