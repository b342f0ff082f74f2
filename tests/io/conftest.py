"""Small simulated files, and a way to see what reading them says."""

import itertools
import textwrap

import numpy as np
import pandas as pd
import pytest

from farr.errors import collected_notices

AGES = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]


@pytest.fixture
def file(tmp_path):
    """file(text) writes dedented text, or bytes, and gives the path."""
    numbers = itertools.count()

    def write(content, name=None, encoding="utf-8"):
        path = tmp_path / (name or f"data{next(numbers)}.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(
            content if isinstance(content, bytes) else textwrap.dedent(content).lstrip("\n").encode(encoding)
        )
        return path

    return write


@pytest.fixture
def noted():
    """noted(read, *args) gives the result, and all its notices as one text."""

    def run(read, *args, **options):
        with collected_notices() as notices:
            result = read(*args, **options)
        return result, "\n".join(notices)

    return run


@pytest.fixture
def long_table():
    """Simulated deaths and exposures for two regions and both sexes."""
    rng = np.random.default_rng(0)
    labels = [["Málaga", "North Side"], range(2000, 2004), AGES, ["male", "female"]]
    table = pd.MultiIndex.from_product(labels, names=["region", "year", "age", "sex"]).to_frame(index=False)
    return table.assign(deaths=rng.integers(0, 3000, len(table)), exposure=rng.uniform(9e3, 2e6, len(table)).round(2))


@pytest.fixture
def price_table():
    """Simulated prices on both sides of 1,000."""
    steps = np.random.default_rng(1).normal(0, 0.03, (30, 3))
    prices = pd.DataFrame((990 * np.exp(steps.cumsum(axis=0))).round(2), columns=["AAA", "Bé B", "CCC"])
    prices.insert(0, "date", pd.bdate_range("2020-01-01", periods=30))
    return prices


@pytest.fixture
def station_table():
    """Simulated rain in the layout of NOAA Climate Data Online."""
    rng = np.random.default_rng(2)
    rows = [
        (
            name,
            f"Town {place}, WA",
            47.25 + place,
            -122.5 - place,
            100.5 + 700 * place,
            day,
            round(rng.exponential(), 2),
        )
        for place, name in enumerate(["US1", "US2", "Zürich"])
        for day in pd.date_range("2020-01-05", periods=12)
    ]
    return pd.DataFrame(rows, columns=["STATION", "NAME", "LATITUDE", "LONGITUDE", "ELEVATION", "DATE", "PRCP"])
