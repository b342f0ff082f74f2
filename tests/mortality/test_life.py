"""Life tables and what follows from them, on simulated and made-up rates."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import farr
from farr.examples import simulated_population


def constant(rate):
    return farr.MortalityData.from_rates(pd.DataFrame(rate, range(60, 70), range(2000, 2030)), open_age=True)


@given(st.lists(st.floats(1e-6, 5), min_size=2, max_size=20), st.sampled_from([1, 5]), st.sampled_from([0, 40]))
def test_the_columns_agree_with_one_another(rates, width, first):
    table = farr.life_table(pd.Series(rates, first + width * np.arange(len(rates))), sex="female", open_age=True)
    assert table.columns.tolist() == ["mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]
    assert table["qx"].between(0, 1).all()
    assert table["dx"].sum() == pytest.approx(100_000)
    np.testing.assert_allclose(table["mx"] * table["Lx"], table["dx"], atol=1e-6)


def test_a_constant_rate():
    data, p, v = constant(0.04), 0.98 / 1.02, 1 / 1.03
    np.testing.assert_allclose(farr.life_table(data)["ex"], 25)
    np.testing.assert_allclose(farr.life_expectancy(data, 63, cohort=True)["value"], 25)
    np.testing.assert_allclose(farr.annuity(data, 60, interest=0.03)["value"], p * v / (1 - p * v), rtol=1e-4)
    for options, times in [
        ({"term": 5}, range(1, 6)),
        ({"term": 20, "due": True}, range(20)),
        ({"term": 4, "deferral": 12}, range(13, 17)),
    ]:
        value = farr.annuity(data, 60, interest=0.03, **options)["value"].iloc[0]
        assert value == pytest.approx(sum((p * v) ** time for time in times), rel=1e-4)


def test_grouped_ages_give_the_expectancy_of_single_ages():
    data = simulated_population(years=(1960, 1960))
    single = farr.life_table(data.rates[1960], sex="male", open_age=True)
    groups = np.where(single.index < 5, np.minimum(single.index, 1), single.index // 5 * 5).clip(max=90)
    sums = single.groupby(groups).sum()
    abridged = farr.life_table(sums["dx"] / sums["Lx"], sex="male", open_age=True)
    np.testing.assert_allclose(abridged["ex"], single["ex"][abridged.index], atol=0.02)


def test_the_tail_continues_a_kannisto_law():
    ages = np.arange(50, 111)
    rates = pd.Series(1 / (1 + np.exp(10.5 - 0.1 * (ages + 0.5))), ages)
    whole = farr.life_table(rates, open_age=True)
    with pytest.warns(farr.FarrWarning, match="stop at age 84; a Kannisto tail"):
        pd.testing.assert_frame_equal(farr.life_table(rates.loc[:84]), whole)
    rates.loc[107:] = [np.nan, np.nan, np.nan, 0]
    with pytest.warns(farr.FarrWarning, match="4 of the rates from age 107"):
        pd.testing.assert_frame_equal(farr.life_table(rates, open_age=True), whole)


def test_a_cohort_runs_from_the_past_into_the_forecast(large):
    forecast = farr.fit("lc", large).forecast(55)
    table = farr.life_table(forecast, cohort=1950)
    assert table["mx"][[60, 69, 70]].tolist() == [
        large.rates[2010][60],
        large.rates[2019][69],
        forecast.rates[2020][70],
    ]
    by_cohort, by_period = (farr.life_expectancy(forecast, 70, cohort=flag).loc[2020] for flag in (True, False))
    assert by_cohort["value"] == pytest.approx(table["ex"][70])
    assert by_cohort["lower"] < by_cohort["value"] < by_cohort["upper"]
    assert by_period["value"] < by_cohort["value"]
    # Without interest, an annuity in arrears pays for the whole years lived.
    assert farr.annuity(forecast, 70, interest=0)["value"][2020] == pytest.approx(table["ex"][70] - 0.5, abs=0.01)


def test_intervals_from_paths_are_their_quantiles(large):
    paths = farr.fit("cbd", large).simulate(2, 120, seed=0)
    each = [farr.life_table(paths.path(i)[2021], sex="male")["ex"][65] for i in range(120)]
    row = farr.life_expectancy(paths, 65, level=0.8).loc[2021]
    assert [row["lower"], row["upper"]] == pytest.approx(np.quantile(each, [0.1, 0.9]))


def test_observed_intervals_match_the_spread_between_samples():
    truth = simulated_population(200_000, ages=(50, 100), years=(2000, 2000))
    means = np.tile(simulated_population(ages=(50, 100)).rates[[2000]].to_numpy() * truth.array("exposure"), 200)
    deaths, exposure = np.random.default_rng(0).poisson(means), np.tile(truth.array("exposure"), 200)
    table = farr.life_expectancy(truth.with_values(deaths=deaths, exposure=exposure, years=np.arange(200)))
    assert (table["upper"] - table["lower"]).mean() == pytest.approx(2 * 1.96 * table["value"].std(), rel=0.15)


def test_lee_carter_improves_by_beta_times_the_drift(large):
    fit = farr.fit("lc", large)
    scale = farr.improvement_scale(fit.forecast(5)).xs(2023, level="year")
    np.testing.assert_allclose(scale["value"], 1 - np.exp(fit.params["beta"] * fit.params["kappa"].diff().mean()))
    assert (scale["lower"] < scale["upper"]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda d: farr.life_expectancy(farr.fit("lc", d).forecast(10), 65, cohort=True),
            "needs 46 years.*further ahead",
        ),
        (lambda d: farr.life_table(d, year=1900), "the year 1900 has no rates"),
        (lambda d: farr.life_expectancy(d, 30), "no age group starts at 30"),
        (lambda d: farr.annuity(d, 65, interest=3), "such as 0.03 for 3%"),
        (lambda d: farr.life_table(d.rates[2000].mask(d.ages == 62)), "no rate at age 62"),
        (lambda d: farr.life_table(-d.rates[2000]), "cannot be negative"),
        (lambda d: farr.life_table(pd.Series([0.01, 0.001])), "too little for a tail"),
    ],
)
def test_refusals(large, call, message):
    with pytest.raises(farr.FarrError, match=message):
        call(large)
