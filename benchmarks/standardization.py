"""Direct rates for thousands of areas beside a bare pandas group-by, the CDC's rates, and Lin's approximation."""

import warnings

import numpy as np
import pandas as pd

import farr
from benchmarks.measure import DATA, timed

AGES, YEARS = np.arange(0, 90, 5), np.arange(2000, 2020)


def simulated_areas(count: int) -> pd.DataFrame:
    generator = np.random.default_rng(0)
    names = [f"area {number}" for number in range(count)]
    table = pd.MultiIndex.from_product([names, YEARS, AGES], names=["area", "year", "age"]).to_frame(index=False)
    people = np.repeat(generator.lognormal(8, 1.2, count), len(YEARS) * len(AGES))
    exposure = people * np.exp(-((table["age"] / 75) ** 4))
    return table.assign(deaths=generator.poisson(exposure * np.exp(0.09 * table["age"] - 9.5)), exposure=exposure)


def group_by(table: pd.DataFrame, shares: pd.Series) -> pd.Series:
    """The rates alone: no checks, standard errors or intervals."""
    terms = table["deaths"] / table["exposure"] * table["age"].map(shares)
    return terms.groupby([table["area"], table["year"]], sort=False).sum()


def speed() -> None:
    shares, rows = farr.standard_population("segi1960"), {}
    for count in (750, 1500, 3000, 6000):
        table = simulated_areas(count)
        bare, expected = timed(lambda table=table: group_by(table, shares), 5)
        reading, areas = timed(lambda table=table: farr.read_populations(table, open_age=True), 3)
        rates, found = timed(lambda areas=areas: farr.standardize("direct:standard=segi1960", areas), 5)
        np.testing.assert_allclose(found["value"].sort_index(), expected.sort_index())
        rows[count] = {"group-by s": bare, "standardize s": rates, "reading s": reading}
        rows[count] |= {"times": rates / bare, "times with reading": (rates + reading) / bare}
    print(pd.DataFrame(rows).T.rename_axis("areas").round(3))


def cdc() -> None:
    key = pd.read_csv(DATA / "files" / "wonder_age_adjusted_race_sex_year.txt", sep="\t").dropna(subset="Year Code")
    gaps = []
    for (race, sex), rows in key[key["Notes"].isna()].groupby(["Race", "Gender"]):
        path = DATA / "files" / "wonder_ten_year_age_year_race_sex.txt"
        data = farr.read_mortality(path, sex=sex.lower(), where={"Race": race})
        rates = 1e5 * farr.fit("direct:standard=us2000", data).table["value"].to_numpy()
        gaps.extend(np.abs(rates - rows["Age Adjusted Rate"]))
    print(f"\nThe CDC's {len(gaps)} rates: the largest gap is {max(gaps):.3f} per 100,000.")


def approximation() -> None:
    folders = sorted((DATA / "hmd").iterdir())
    countries = {path.name: farr.read_mortality(path, sex="total", years=(2000, 2000)) for path in folders}
    fit = farr.fit("q90:slope=calibrate", countries["CAN"].with_references(countries)).table.iloc[0]
    print(f"\nq90 on {len(countries)} populations in 2000: slope {fit['slope']:.4f}, R² {fit['r_squared']:.3f}.")
    methods = ["crude", "q90", "q90:slope=formula", "q90:slope=calibrate", "q90:d5=true", "indirect:standard=who2000"]
    print(farr.compare(methods, countries.pop("CAN").with_references(countries)).summary().round(3))


def main() -> None:
    with warnings.catch_warnings(action="ignore", category=farr.FarrWarning):
        speed()
        cdc()
        approximation()
