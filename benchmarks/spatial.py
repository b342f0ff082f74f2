"""Cross-validated kriging against PyKrige and gstat, and kriging a large network."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import farr
from benchmarks.measure import DATA, peak_megabytes, run_r, timed
from farr.examples import simulated_stations

DAYS = 150
SPLIT = farr.KFold(10, seed=0)
LARGE = """
import farr, numpy, pandas
from farr.examples import simulated_stations
data = simulated_stations({stations}, days=1, seed=3)
places = numpy.random.default_rng(0).uniform([-100, 35], [-88, 44], (2 * {stations}, 2))
points = pandas.DataFrame(places, columns=["lon", "lat"])
def krige():
    return farr.fit("ordinary_kriging", data).predict(points)
"""


def noaa_rainfall() -> farr.StationData:
    """Guo's data, in mm."""
    inches = farr.read_stations(DATA / "noaa" / "daily.csv", DATA / "noaa" / "stations.csv", value="precip")
    return inches.with_values(inches.values * 25.4)


def wet_days() -> farr.StationData:
    """Days spread over the record with rain at ten stations or more, since the peers cannot fit a dry fold."""
    data = noaa_rainfall() if DATA.is_dir() else simulated_stations(136, 1461)
    wet = data.values[(data.values > 0).sum(axis=1) >= 10]
    return data.with_values(wet.iloc[:: len(wet) // DAYS].iloc[:DAYS])


def long_table(data: farr.StationData) -> pd.DataFrame:
    """A row for each reading, with the fold in which farr holds it out."""
    parts = []
    for fold in range(SPLIT.k):
        held = SPLIT.cut(data, fold).test
        readings = held.values.melt(ignore_index=False, value_name="z").dropna().reset_index()
        parts.append(readings.join(held.locations[["lon", "lat"]], on="station").assign(fold=fold))
    return pd.concat(parts, ignore_index=True)


def pykrige_rmse(table: pd.DataFrame) -> float:
    from pykrige.ok import OrdinaryKriging

    scores = []
    for _, day in table.groupby("date"):
        (lon, lat, z), folds = day[["lon", "lat", "z"]].to_numpy().T, day["fold"].to_numpy()
        errors = np.empty(len(z))
        for fold in np.unique(folds):
            held = folds == fold
            model = OrdinaryKriging(lon[~held], lat[~held], z[~held], variogram_model="spherical")
            errors[held] = model.execute("points", lon[held], lat[held])[0] - z[held]
        scores.append(np.sqrt(np.mean(errors**2)))
    return float(np.mean(scores))


def cross_validation() -> None:
    data = wet_days()
    table = long_table(data)
    print(f"Ten-fold ordinary kriging on {DAYS} days of {'NOAA' if DATA.is_dir() else 'simulated'} rainfall;")
    print("a spherical variogram fitted for each day and fold; planar distances; the same folds; one core.")
    own, result = timed(lambda: farr.backtest("ordinary_kriging:distance=planar", data, split=SPLIT), repeats=3)
    rows = {"farr": (own, result.summary()["rmse"].iloc[0])}
    try:
        pykrige_rmse(table[table["date"] == table["date"].iloc[0]])  # Its imports are not timed.
    except ImportError:
        print("PyKrige is not installed, so it is not timed.")
    else:
        rows["PyKrige"] = timed(lambda: pykrige_rmse(table))
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "rain.csv", index=False)
        if printed := run_r("gstat", Path(__file__).with_suffix(".R"), path):
            seconds, rmse = map(float, printed.split()[-2:])
            rows["gstat"] = seconds, rmse
    print(f"{'':8} {'ms a day':>9} {'× farr':>7} {'RMSE':>7}")
    for name, (seconds, rmse) in rows.items():
        print(f"{name:8} {1000 * seconds / DAYS:9.1f} {seconds / own:7.1f} {rmse:7.3f}")


def large_networks() -> None:
    print("\nOrdinary kriging of one simulated day, with its variogram fitted and with variances.")
    print(f"{'stations':>8} {'points':>8} {'seconds':>8} {'µs a point':>11} {'peak MB':>8}")
    for stations in (12_500, 25_000, 50_000):
        code, names = LARGE.format(stations=stations), {}
        exec(code, names)  # The same lines are timed here, and weighed in a fresh process.
        seconds, _ = timed(names["krige"])
        peak = peak_megabytes(code + "krige()")
        print(f"{stations:8,} {2 * stations:8,} {seconds:8.2f} {5e5 * seconds / stations:11.1f} {peak:8.0f}")


def main() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", farr.FarrWarning)
        cross_validation()
        large_networks()


if __name__ == "__main__":
    main()
