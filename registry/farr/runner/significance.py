"""Whether the winner's lead in a comparison is more than noise: paired tests on the folds' overall scores.

The cells of one fold share one fit and one future, so a fold counts once however many cells it has. Folds are not
independent either: those of one data set share its quirks, those at one position share their period, and neighbours
may overlap. The standard error therefore adds the variance between data sets to that between fold positions, and the
latter is widened for serial correlation.
"""

import numpy as np
import pandas as pd

from farr.arrays import probability
from farr.scoring.metrics import OVERALL
from farr.typing import Floats

BEST, WORSE, TIED, UNTESTED = "best", "worse", "within noise", "untested"
COLUMNS = ["behind", "std_error", "p_value", "verdict"]


def significance(scores: pd.DataFrame, order: list[str], ideal: float, level: float = 0.95) -> pd.DataFrame:
    """Test each method against the winner. `order` has the methods, best first, and `scores` one metric's rows.

    behind:  the mean loss beyond the winner's, over the comparable folds. Data sets count equally.
    p_value: two-sided, times the number of rivals, because the winner was picked on these same scores.
    verdict: the methods that are not `worse` hold the truly best one with a probability of about `level` or more.
    """
    risk = 1 - probability(level, "level")
    rows = scores[scores["ranked"] & (scores["by"] == OVERALL) & scores["value"].notna()]
    values = rows.pivot(index=["dataset", "fold"], columns="method", values="value").reindex(columns=order)
    values = values.reindex(pd.MultiIndex.from_frame(rows[["dataset", "fold"]].drop_duplicates()))
    # With a target such as a coverage, the side that a method errs on overall decides which way is worse.
    side = np.sign(values.groupby("dataset").mean().mean() - ideal) if np.isfinite(ideal) else -np.sign(ideal)
    losses = (values - (ideal if np.isfinite(ideal) else 0)) * side

    table = pd.DataFrame(np.nan, pd.Index(order, name="method"), COLUMNS[:-1])
    scored = [method for method in order if losses[method].notna().any()]
    for method in scored[1:]:
        table.loc[method] = _paired_test((losses[method] - losses[scored[0]]).dropna())
    table["p_value"] = (table["p_value"] * (len(scored) - 1)).clip(upper=1)
    table["verdict"] = np.where(table["p_value"].isna(), UNTESTED, np.where(table["p_value"] < risk, WORSE, TIED))
    table.loc[scored[:1], ["behind", "verdict"]] = 0.0, BEST
    return table


def conclusion(table: pd.DataFrame) -> str:
    """A `significance` table in one sentence, or nothing where there is no rival."""
    best, worse, tied = (table.index[table["verdict"] == verdict] for verdict in (BEST, WORSE, TIED))
    if len(tied):
        return f"The lead of {best[0]} over {', '.join(tied)} could be noise."
    if len(worse):
        rivals = "every other method" if len(worse) == len(table) - 1 > 1 else ", ".join(worse)
        return f"The lead of {best[0]} over {rivals} is more than noise."
    if table["behind"].count() > 1:
        return f"One fold cannot show whether the lead of {best[0]} is more than noise. Use more origins or data sets."
    return ""


def _paired_test(differences: "pd.Series[float]") -> tuple[float, float, float]:
    """The mean, its standard error and the p-value of differences indexed by data set and fold, folds in order."""
    from scipy.special import stdtr

    if not np.isfinite(differences).all():  # An infinite loss needs no test.
        return np.inf, np.nan, 0.0
    by_dataset = differences.groupby(level="dataset", sort=False)
    mean = float(by_dataset.mean().mean())
    # Positions count from the end, so that data sets of different lengths have their latest folds together.
    positions = by_dataset.cumcount(ascending=False).to_numpy()
    shares = (differences - by_dataset.transform("mean")) / by_dataset.transform("size") / by_dataset.ngroups
    by_position = np.bincount(positions, shares) * (positions.max(initial=0) + 1)

    parts = []
    if by_dataset.ngroups > 1:
        parts.append((by_dataset.mean().var() / by_dataset.ngroups, by_dataset.ngroups - 1.0))
    if len(by_position) > 1:
        parts.append(_serial_variance(by_position))
    if not parts:
        return mean, np.nan, np.nan
    variances, freedoms = np.transpose(parts)
    if (error := float(np.sqrt(variances.sum()))) == 0:
        return mean, 0.0, float(mean <= 0)
    freedom = 1 / ((variances / error**2) ** 2 / freedoms).sum()  # Satterthwaite's.
    return mean, error, float(2 * stdtr(freedom, -max(mean, 0) / error))


def _serial_variance(centred: Floats) -> tuple[float, float]:
    """The variance of the mean of a series, and its degrees of freedom, from the number of values that it is worth."""
    n, squares = len(centred), float(centred @ centred)
    correlation = centred[1:] @ centred[:-1] / squares if squares else 0.0
    correlation = float(np.clip(correlation + (1 + 4 * correlation) / n, 0, 1))  # Short series understate it.
    worth = max(n * (1 - correlation) / (1 + correlation), 2)
    return squares / n / (worth - 1), worth - 1
