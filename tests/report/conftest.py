"""One small simulated result of each type."""

import attrs
import numpy as np
import pandas as pd
import pytest

import farr


@attrs.frozen
class Steady(farr.MortalityModel):
    """The least that a plugin can write."""

    name = "steady"

    def fit(self, data):
        last = data.rates.iloc[:, -1].to_numpy()
        return farr.MortalityFit(self, data, project=lambda ahead: np.outer(last, 0.98**ahead))


@pytest.fixture(scope="session")
def people():
    return farr.examples.simulated_population(ages=(60, 84), years=(1991, 2020))


@pytest.fixture(scope="session")
def results(people):
    lc, rain = farr.fit("lc", people), farr.examples.simulated_stations(40, 12)
    minimal, surface = farr.fit(Steady(), people), farr.fit("ordinary_kriging", rain)
    town = farr.examples.simulated_population(20_000, ages=(20, 84), years=(2018, 2020))
    return {
        "fit": lc,
        "minimal": minimal,
        "point_forecast": minimal.forecast(1),
        "forecast": lc.forecast(10),
        "paths": lc.simulate(5, 50, seed=0),
        "bootstrap": farr.bootstrap(lc, 12),
        "capital": farr.solvency_capital(lc, {65: 1000}, interest=0.03, scenarios=20, paths=0),
        "graduation": farr.fit("whittaker", town),
        "standardization": farr.fit("direct", people),
        "portfolio": farr.fit("min_cvar", farr.examples.simulated_returns(6, 200)),
        "surface": surface,
        "prediction": surface.predict(rain.grid(1.0)),
        "comparison": farr.compare(["naive", "lc", "js"], people, split=farr.Rolling(3, origins=3)),
    }


@pytest.fixture(scope="session")
def table_file(people, tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "simulated.csv"
    pd.DataFrame({"deaths": people.deaths.stack(), "exposure": people.exposure.stack()}).to_csv(path)
    return path
