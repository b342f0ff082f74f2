"""ensemble, on simulated data."""

import attrs
import numpy as np
import pandas as pd
import pytest

import farr
from farr.examples import simulated_population
from farr_plugins.mortality.auto.ensemble import stack

AGES, YEARS = np.arange(60, 70), np.arange(1980, 2020)
EXACT = farr.MortalityData.from_rates(pd.DataFrame(np.exp(0.1 * AGES[:, None] - 0.02 * YEARS + 30), AGES, YEARS))


@attrs.frozen
class Outsider(farr.MortalityModel):
    """A point forecast at the true pace, but too high by half from `wrong_from` to `wrong_to` years ahead."""

    name = "outsider"
    wrong_from: int = farr.option(99, "First wrong horizon.")
    wrong_to: int = farr.option(99, "Last wrong horizon.")
    least: int = farr.option(1, "Fewest years.")

    def fit(self, data):
        if len(data.years) < self.least:
            raise farr.FarrError("too few years.")

        def project(ahead):
            wrong = (self.wrong_from <= ahead) & (ahead <= self.wrong_to)
            return np.outer(data.array("rates")[:, -1], np.exp(-0.02 * ahead) * np.where(wrong, 1.5, 1))

        return farr.MortalityFit(self, data, project)


def test_equal_weights_give_the_geometric_mean():
    data = simulated_population(ages=(60, 69))
    blend = farr.fit("ensemble:members=[js,(lc:terms=2)],weighting=equal", data)
    js, lc = (farr.fit(spec, data).forecast(15).values for spec in ("js", "lc:terms=2"))
    np.testing.assert_allclose(blend.forecast(15).values, np.sqrt(js * lc))
    assert list(blend.params["weights"]) == ["js", "lc:terms=2"]


def test_stacking_picks_the_right_member_for_each_horizon():
    fit = farr.fit("ensemble", EXACT, members=[Outsider(wrong_from=6), Outsider(wrong_from=1, wrong_to=5)])
    np.testing.assert_allclose(fit.params["weights"].iloc[:, 0], [1] * 5 + [0] * 5, atol=0.01)
    np.testing.assert_allclose(fit.forecast(20).values, Outsider().fit(EXACT).forecast(20).values, rtol=0.01)
    assert not fit.forecast(1).has_intervals


def test_stacking_reaches_the_least_absolute_error_of_a_grid_search():
    generator = np.random.default_rng(0)
    forecasts = generator.standard_t(3, (2, 5, 40, 1)) * np.reshape([1, 2], (2, 1, 1, 1))
    found = stack(forecasts, np.zeros((5, 40, 1)))[0, 0]
    losses = [np.abs(w * forecasts[0] + (1 - w) * forecasts[1]).mean() for w in (found, *np.linspace(0, 1, 201))]
    assert losses[0] < 1.002 * min(losses)


def test_origins_where_a_member_fails_are_left_out_with_a_notice():
    with pytest.warns(farr.FarrWarning, match="origins are left out.*too few years"):
        farr.fit("ensemble", EXACT, members=["rwd", Outsider(least=30)])
    with pytest.warns(farr.FarrWarning, match="weights are equal"):
        fit = farr.fit("ensemble", EXACT.select(years=(2017, 2019)), members=["naive", Outsider()])
    assert (fit.params["weights"] == 0.5).all(axis=None)


def test_calibration_mends_intervals_that_are_too_narrow():
    data = simulated_population(ages=(50, 79))
    table = farr.compare(["lc", "ensemble:members=[lc]"], data, split=farr.Rolling(10, origins=3)).summary()
    assert table["coverage_95"].iloc[0] < table["coverage_95"].iloc[1]


def test_an_ensemble_needs_members_and_what_they_need():
    with pytest.raises(farr.FarrError, match="members"):
        farr.get("ensemble", members=[])
    with pytest.raises(farr.FarrError, match="rates only"):
        farr.fit("ensemble:members=[js,lc]", EXACT)
