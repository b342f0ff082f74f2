"""Life tables, life expectancy, annuities and improvement, from observed, forecast or simulated rates."""

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd

from farr.analysis.schedules import LAST_AGE, Schedules, closed, left_to_the_tail
from farr.arrays import probability, whole_number
from farr.data.mortality import MortalityData, Sex, checked_sex
from farr.data.survival import survival
from farr.errors import FarrError, listing, notice
from farr.kinds.forecast import Forecast, Paths
from farr.typing import Floats, Ints

Source = MortalityData | Forecast | Paths
RADIX = 100_000
_DRAWS, _BATCH = 1000, 100


@attrs.frozen(eq=False)
class _Rates:
    """Any source as its `central` rates, shape (years, ages), and batches of random ones, (draws, years, ages)."""

    data: MortalityData
    years: Ints
    central: Floats
    draws: Callable[[], Iterator[Floats]] | None

    @classmethod
    def of(cls, source: Source) -> "_Rates":
        if isinstance(source, Paths):
            batches = np.split(source.values.swapaxes(1, 2), range(_BATCH, len(source), _BATCH))
            return cls(source.data, source.years, np.median(source.values, axis=0).T, lambda: iter(batches))
        if isinstance(source, Forecast):
            return cls(source.data, source.years, source.values.T, source.draw and _batched(source.draw))
        if not isinstance(source, MortalityData):
            raise FarrError(
                f"rates come from MortalityData, a forecast or simulated paths, not {type(source).__name__}."
            )
        return cls(
            source, source.years, source.array("rates").T, _batched(_resampled(source)) if source.has_counts else None
        )

    def closed(self, rates: Floats) -> Schedules:
        return closed(rates, self.data.groups, self.data.sex)

    def mention_tail(self, rates: Floats) -> None:
        groups = self.data.groups
        if not groups.open_age:
            notice(f"the rates stop at age {groups.top}; a Kannisto tail closes the life table, up to {LAST_AGE}+.")
        if (unusable := left_to_the_tail(rates, groups)).any():
            first = groups.starts[np.argwhere(unusable)[:, -1].min()]
            notice(
                f"{unusable.sum()} of the rates from age {first} on are missing or zero; a Kannisto tail fills them."
            )

    def columns(self, starts: Ints, length: int) -> Ints:
        """Where each of `length` years from each start lies among the years; -1 where it is not there."""
        wanted = starts[:, None] + np.arange(length)
        found = np.searchsorted(self.years, wanted, side="right") - 1
        return np.where((found >= 0) & (wanted < self.years[found] + self.data.step), found, -1)

    def summarised(
        self, measure: Callable[[Floats], Floats], index: "pd.Index[Any]", level: float | None
    ) -> pd.DataFrame:
        """A measure of the central rates, with its interval over the draws."""
        table = pd.DataFrame({"value": measure(self.central)}, index)
        if level is not None and self.draws is not None:
            tails = [(1 - probability(level, "level")) / 2, (1 + level) / 2]
            values = np.concatenate([measure(batch) for batch in self.draws()])
            with np.errstate(invalid="ignore"):
                table["lower"], table["upper"] = np.quantile(values, tails, axis=0)
        if (missing := table["value"].isna()).all():
            raise FarrError("the rates have gaps wherever they are needed. Select other ages or years.")
        if missing.any():
            notice(f"left out for want of rates: {listing(table.index[missing], 6)}.")
        return table[~missing]


def life_table(
    rates: "pd.Series[float] | Source",
    *,
    sex: Sex | None = None,
    open_age: bool = False,
    year: int | None = None,
    cohort: int | None = None,
) -> pd.DataFrame:
    """A life table by age, with `mx, qx, ax, lx, dx, Lx, Tx, ex` and a radix of 100,000.

    `rates` is a Series of central rates by age, whose last group is `open_age` or not. Or it is data, a forecast or
    paths (their median), for a `year` (by default the last) or for the `cohort` born in that year. Rates that stop
    short of an open group are closed with a Kannisto tail.
    """
    if isinstance(rates, pd.Series):
        rates = MortalityData.from_rates(rates.to_frame(0), open_age=open_age, sex=sex)
    source = _Rates.of(rates)
    if open_age and not source.data.open_age:
        raise FarrError(
            f"open_age is for a Series; these data say that their last group is {source.data.groups.labels[-1]}. "
            "Make them with open_age=True if it has no end."
        )
    if not isinstance(rates, MortalityData):  # A cohort's early ages may lie in the past.
        past = source.data.array("rates").T
        source = _Rates(
            source.data, np.append(source.data.years, source.years), np.vstack([past, source.central]), None
        )
    if cohort is None:
        wanted = source.years[-1] if year is None else whole_number(year, "year", 0)
        (row,) = _covered(source, np.array([wanted]), 1, f"the year {wanted}")[0]
        used = source.central[row]
        schedule = source.closed(used)
    elif year is None:
        schedule = source.closed(source.central).by_single_age()
        ages = schedule.groups.starts
        columns = _covered(source, whole_number(cohort, "cohort", 0) + ages[:1], len(ages), f"the cohort of {cohort}")
        used, schedule = source.central[columns[0, -1]], schedule.along_cohorts(columns)
    else:
        raise FarrError("a life table is for a year or for a cohort. Give one of them.")
    source.mention_tail(used)

    mx, groups = schedule.rates.ravel(), schedule.groups
    if np.isnan(mx).any():
        raise FarrError(
            f"there is no rate at age {groups.starts[np.isnan(mx)][0]}. Fill it, or graduate the data first."
        )
    ax, qx, lx, lived = survival(mx, groups, checked_sex(sex) or schedule.sex)
    ahead = lived[::-1].cumsum()[::-1]
    counts = {"lx": lx, "dx": lx * qx, "Lx": lived, "Tx": ahead}
    table = {"mx": mx, "qx": qx, "ax": ax} | {name: RADIX * column for name, column in counts.items()}
    table["ex"] = np.divide(ahead, lx, out=ax.copy(), where=lx > 0)
    return pd.DataFrame(table, pd.Index(groups.starts, name="age"))


def life_expectancy(
    source: Source, age: int | None = None, *, cohort: bool = False, level: float | None = 0.95
) -> pd.DataFrame:
    """Life expectancy at `age` (by default the first) in each year: at that year's rates, or along the `cohort`.

    The table has `value`, and `lower` and `upper` from paths, from a forecast's simulation or from Poisson noise in
    observed deaths.
    """
    return _by_year(_Rates.of(source), age, Schedules.expectancy, cohort=cohort, level=level)


def annuity(
    source: Source,
    age: int,
    *,
    interest: float,
    cohort: bool = True,
    due: bool = False,
    deferral: int = 0,
    term: int | None = None,
    level: float | None = 0.95,
) -> pd.DataFrame:
    """The value of 1 a year for life to someone of `age` at the start of each year, laid out as `life_expectancy`.

    It is paid at the end of each year, or if `due` at the start; after `deferral` years; at most `term` times.
    """
    first = whole_number(deferral, "deferral", 0) + (not due)
    last = np.inf if term is None else first + whole_number(term, "term") - 1
    rate = interest_rate(interest)
    return _by_year(
        _Rates.of(source), age, lambda lives: lives.annuity(rate, first, last), cohort=cohort, level=level, years=last
    )


def improvement_scale(source: Source, *, level: float | None = 0.95) -> pd.DataFrame:
    """The yearly fall in the death rate, 1 − m(x, t) / m(x, t − 1), by age and year, with `lower` and `upper`."""
    rates = _Rates.of(source)
    if len(rates.years) < 2:
        raise FarrError("an improvement scale needs at least 2 years of rates. Give more years, or a longer horizon.")

    def falls(values: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = (values[..., 1:, :] / values[..., :-1, :]) ** (1 / np.diff(rates.years)[:, None])
        return np.where(np.isfinite(ratios), 1 - ratios, np.nan).swapaxes(-1, -2).reshape(*values.shape[:-2], -1)

    return rates.summarised(
        falls, pd.MultiIndex.from_product([rates.data.ages, rates.years[1:]], names=["age", "year"]), level
    )


def interest_rate(interest: float) -> float:
    """`interest`, if it is a plausible yearly rate written as a fraction."""
    if not isinstance(interest, int | float | np.integer | np.floating) or not -0.5 < interest < 1:
        raise FarrError(f"interest must be a yearly rate as a fraction, such as 0.03 for 3%, not {interest!r}.")
    return float(interest)


def _by_year(
    rates: _Rates,
    age: int | None,
    value: Callable[[Schedules], Floats],
    *,
    cohort: bool,
    level: float | None,
    years: float | None = None,
) -> pd.DataFrame:
    """A value for lives of one age in each year. Given `years`, it goes by single ages and looks only so far ahead."""
    age = int(rates.data.ages[0]) if age is None else whole_number(age, "age", 0)

    def lives(values: Floats) -> Schedules:
        schedule = rates.closed(values)
        schedule = (schedule.by_single_age() if cohort or years is not None else schedule).from_age(age)
        if years is not None and years < len(schedule.groups.starts) - 1:
            rows = slice(int(years) + 1)
            return Schedules(schedule.rates[..., rows], schedule.groups.take(rows), schedule.sex)
        return schedule

    length = len(lives(rates.central).groups.starts)
    rates.mention_tail(rates.central)
    if not cohort:
        return rates.summarised(lambda values: value(lives(values)), pd.Index(rates.years, name="year"), level)
    spare = int(years == length - 1 and length > 1)  # Nothing is paid for living through the year of the last payment.
    columns = _covered(rates, rates.years, length - spare, f"a cohort aged {age}")
    columns = np.pad(columns, ((0, 0), (0, spare)), mode="edge")
    starts = pd.Index(rates.years[columns[:, 0]], name="year")
    return rates.summarised(lambda values: value(lives(values).along_cohorts(columns)), starts, level)


def _covered(rates: _Rates, starts: Ints, length: int, who: str) -> Ints:
    columns = rates.columns(starts, length)
    if not (complete := (columns >= 0).all(axis=1)).any():
        needs = f"needs {length} years of rates, {starts[0]}-{starts[0] + length - 1}" if length > 1 else "has no rates"
        raise FarrError(
            f"{who} {needs}; they cover {rates.years[0]}-{rates.years[-1] + rates.data.step - 1}. "
            "Forecast further ahead, or choose another year or age."
        )
    return columns[complete]


def _batched(draw: Callable[[int, np.random.Generator], Floats]) -> Callable[[], Iterator[Floats]]:
    return lambda: (draw(_BATCH, np.random.default_rng(batch)).swapaxes(1, 2) for batch in range(_DRAWS // _BATCH))


def _resampled(data: MortalityData) -> Callable[[int, np.random.Generator], Floats]:
    """Rates with their sampling error. A gamma has a Poisson count's variance, and keeps a positive rate positive."""
    rates = data.array("rates")
    deaths = np.where(rates > 0, data.array("deaths"), 1).clip(1)
    return lambda n, generator: rates * generator.gamma(deaths, 1 / deaths, (n, *rates.shape))
