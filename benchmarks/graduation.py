"""Whittaker's graduation in two dimensions beside whsmooth, and Yue's small populations."""

import warnings

import numpy as np
import pandas as pd

import farr
from benchmarks.measure import DATA, peak_megabytes, timed

SPEC = "whittaker:over=age_year"
READ = f"farr.read_mortality({str(DATA / 'hmd' / 'SWE')!r}, sex='male', ages=(0, 99), years=(1950, 2019))"


def speed() -> None:
    """whsmooth inverts the whole system for each h that it tries, so on the full table only one try is timed."""
    import whsmooth

    def peer(data: farr.MortalityData, h: object) -> tuple[float, np.ndarray]:
        rates, deaths = data.array("rates"), data.array("deaths")
        logs = np.log(np.where(rates > 0, rates, 1))
        return timed(lambda: np.exp(whsmooth.WH2D(lam=h).fit(logs, deaths).fitted_))

    full = farr.read_mortality(DATA / "hmd" / "SWE", sex="male", ages=(0, 99), years=(1950, 2019))
    part = full.select(ages=(60, 89), years=(2000, 2019))
    farr.fit(SPEC, part)
    theirs, expected = peer(part, "gcv")
    ours, found = timed(lambda: farr.fit(SPEC, part, on="log_rates", h="gcv"), 3)
    gap = np.abs(found.rates.to_numpy() / expected - 1).max()
    print(f"30 x 20, h by GCV: whsmooth {theirs:.2f} s, farr {ours:.3f} s, {theirs / ours:.0f} times; gap {gap:.0e}")

    theirs, expected = peer(full, (100.0, 1000.0))
    ours, found = timed(lambda: farr.fit(SPEC, full, on="log_rates", h=(100, 1000)), 3)
    gap = np.abs(found.rates.to_numpy() / expected - 1).max()
    print(f"100 x 70, h given: whsmooth {theirs:.1f} s, farr {ours:.3f} s, {theirs / ours:.0f} times; gap {gap:.0e}")
    for options in ("", ",on=log_rates", ",on=log_rates,h=gcv"):
        ours, _ = timed(lambda spec=SPEC + options: farr.fit(spec, full))
        print(f"100 x 70, {SPEC + options}: {ours:.2f} s; whsmooth's one try is {theirs / ours:.0f} times that")
    print(f"Peak memory of {SPEC}: {peak_megabytes(f'import farr; farr.fit({SPEC!r}, {READ})'):.0f} MB")


def small_populations() -> None:
    taiwan = farr.read_mortality(DATA / "hmd" / "TWN", sex="male", ages=(0, 84), years=(1990, 2009))
    taiwan = farr.pool(taiwan, ages=range(0, 85, 5))
    rows = {}
    for size, scenario, strength in [
        (50_000, "constant", 0.0),
        (200_000, "constant", 0.0),
        (200_000, "constant", 0.9),
        (200_000, "rising", 0.05),
        (200_000, "rising", 0.2),
        (200_000, "rising", 0.5),
        (200_000, "v", 0.5),
    ]:
        split = farr.SmallPopulation(size, scenario=scenario, strength=strength, repeats=50)
        result = farr.compare(["raw", "psmr", "whittaker_ratio"], taiwan, split=split, metrics=["mape"])
        rows[size, scenario, strength] = result.summary()["mape"]
    print("\nMAPE on Taiwan's males, 1990-2009:", pd.DataFrame(rows).T.round(1), sep="\n")


def main() -> None:
    with warnings.catch_warnings(action="ignore", category=farr.FarrWarning):
        speed()
        small_populations()
