"""t-PPCA, death matching, joint models and mixing, on simulated data."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_t

import farr
from farr.examples import simulated_population
from farr_plugins.mortality.tppca import tppca


def test_tppca_reaches_the_maximum_of_the_t_likelihood():
    shape = np.outer([1, 2, 3, 2.0], [1, 2, 3, 2.0]) + 0.3 * np.eye(4)
    values = multivariate_t(np.arange(4), shape, df=4, seed=0).rvs(80)
    ours = tppca(values.T, 1, centred=False, max_iter=500)

    def misfit(x):
        return (
            -multivariate_t(x[:4], np.outer(x[4:8], x[4:8]) + np.exp(x[8]) * np.eye(4), df=np.exp(x[9]))
            .logpdf(values)
            .sum()
        )

    best = minimize(misfit, [0, 1, 2, 3, 1, 2, 3, 2, -1, 1.4])
    assert ours.iterations < 50
    assert ours.loglik == pytest.approx(-best.fun, abs=1e-4)
    np.testing.assert_allclose(ours.axes[:, 0] / ours.axes.sum(), best.x[4:8] / best.x[4:8].sum(), atol=1e-4)


@pytest.mark.parametrize("method", ["lc", "cae", "acf"])
def test_tppca_singles_out_a_war_year(with_neighbours, method):
    deaths = with_neighbours.deaths
    deaths.loc[:66, 1990] *= 3
    fit = farr.fit(method, with_neighbours.with_values(deaths=deaths), estimator="tppca")
    weights = fit.params["weights"]
    assert fit.converged
    assert weights.idxmin() == 1990
    assert weights[1990] < 0.1 * weights.median()


@pytest.mark.parametrize("spec", ["lc:estimator=ls,adjust=deaths", "lc:estimator=tppca,terms=2", "cae:adjust=deaths"])
def test_matching_deaths(with_neighbours, spec):
    fit = farr.fit(spec, with_neighbours)
    for one in (fit, *fit.populations.values()):
        np.testing.assert_allclose((one.fitted * one.data.exposure).sum(), one.data.deaths.sum(), rtol=1e-8)
        np.testing.assert_allclose(one.params["kappa"].sum(), 0, atol=1e-8)


@pytest.mark.parametrize(("joint", "single"), [("cae", "lc"), ("gcae:hunt_villegas=true", "rh:hunt_villegas=true")])
@pytest.mark.parametrize("estimator", ["ls", "poisson"])
def test_a_population_and_its_twin_fit_as_one(large, joint, single, estimator):
    both = farr.fit(joint, large.with_references({"twin": large}), estimator=estimator)
    alone = farr.fit(single, large, estimator=estimator)
    assert both.loglik == pytest.approx(2 * alone.loglik)
    np.testing.assert_allclose(both.populations["twin"].forecast(5).rates, alone.forecast(5).rates, rtol=1e-3)


def test_acf_is_li_and_lees_two_svds(with_neighbours):
    def first_component(matrix):
        left, values, right = np.linalg.svd(matrix)
        return values[0] * np.outer(left[:, 0], right[0])

    everyone = [with_neighbours, *with_neighbours.references.values()]
    logs = np.log([one.array("rates") for one in everyone])
    centred = logs - logs.mean(axis=2, keepdims=True)
    common = first_component(np.average(centred, axis=0, weights=[one.array("exposure").sum() for one in everyone]))
    expected = logs[0] - centred[0] + common + first_component(centred[0] - common)
    np.testing.assert_allclose(np.log(farr.fit("acf", with_neighbours).fitted), expected, atol=1e-6)


@pytest.mark.parametrize("estimator", ["ls", "tppca", "poisson"])
def test_acf_forecasts_settle_to_a_ratio_where_cae_drifts_apart(with_neighbours, estimator):
    def late_change(method):
        fit = farr.fit(method, with_neighbours, estimator=estimator)
        ratio = np.log(fit.forecast(200).rates / fit.populations["north"].forecast(200).rates)
        return (ratio[2219] - ratio[2169]).abs().max()

    assert late_change("acf") < 1e-4 < 1e-2 < late_change("cae")


@pytest.mark.parametrize("on", ["rates", "changes"])
def test_mixing_recovers_a_known_mixture(with_neighbours, on):
    north, south = (one.rates for one in with_neighbours.references.values())
    data = with_neighbours.with_values(rates=0.3 * north + 0.7 * south + 0.001)
    fit = farr.fit("mixing:base=(cbd:estimator=poisson),calibration_ages=65-75", data, on=on)
    assert fit.params["weights"].to_dict() == pytest.approx({"north": 0.3, "south": 0.7})
    np.testing.assert_allclose(fit.params["size"] * fit.params["similarity"], fit.params["weights"])
    np.testing.assert_allclose((fit.fitted * data.exposure).sum(axis=1), data.deaths.sum(axis=1))


def test_mixing_steadies_a_village(village):
    rates = farr.fit("mixing", village.with_references({"country": simulated_population(seed=1)})).forecast(10).rates
    assert (rates > 0).all(axis=None)
    assert (rates.iloc[:, -1] < rates.iloc[:, 0]).mean() > 0.95


@pytest.mark.parametrize("method", ["acf", "cae", "gcae", "mixing"])
def test_references_that_fall_short_are_named(large, method):
    others = {
        "late": simulated_population(years=(1990, 2020)),
        "whole": simulated_population(),
        "old": simulated_population(ages=(70, 100)),
    }
    with pytest.raises(farr.FarrError, match=r"do not cover.*: late \(.*1990-2020\), old \("):
        farr.fit(method, large.with_references(others))
