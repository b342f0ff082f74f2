"""The simulated pandemic of Guo (2025), section 2.6.2."""

import numpy as np

import farr

# US deaths from COVID-19 in 2020 (CDC), by the first age of each group.
GROUPS = [0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85]
DEATHS = np.array([52, 25, 68, 615, 2621, 6785, 18327, 45572, 82286, 106259, 122820])


def beta_shift(data: farr.MortalityData, estimator: str, years: int, every: int = 1) -> float:
    """The mean relative change in Lee-Carter's β when those deaths are added to some `years` in a row."""
    deaths, group = data.array("deaths"), np.searchsorted(GROUPS, data.ages, side="right") - 1
    extra = DEATHS[group, None] * deaths / np.add.reduceat(deaths, GROUPS)[group]
    clean, shifts = farr.fit("lc", data, estimator=estimator).params["beta"], []
    for first in data.years[: len(data.years) - years + 1 : every]:
        hit = data.with_values(deaths=deaths + extra * ((data.years >= first) & (data.years < first + years)))
        shifts.append((farr.fit("lc", hit, estimator=estimator).params["beta"] / clean - 1).abs().mean())
    return float(np.mean(shifts))
