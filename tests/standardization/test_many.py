"""Many populations in one call, the backtest, and the least that a plugin writes."""

import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import farr


@attrs.frozen
class MeanRate(farr.Standardizer):
    name = "mean_rate"

    def fit(self, data):
        return farr.Standardization(self, data, data.rates.mean())


@pytest.fixture(scope="module")
def regions(region):
    return {f"r{n}": region(seed=n, ageing=2 * (n % 4), ratio=1 + n / 20) for n in range(8)}


@pytest.mark.parametrize("method", [*farr.methods("standardization"), "q90:d5=true", MeanRate()], ids=str)
def test_one_call_gives_what_each_fit_gives(region, regions, method):
    mixed = {"z": region(), "single ages": region(ages=range(100)), "short": region(years=[2001, 2002], seed=2)}
    each = {name: farr.fit(method, data.with_references(regions)) for name, data in mixed.items()}
    expected = pd.concat({name: pickle.loads(pickle.dumps(r)).table for name, r in each.items()}, names=["population"])
    pd.testing.assert_frame_equal(farr.standardize(method, mixed, references=regions), expected)
    own = {name: data.with_references(regions) for name, data in mixed.items()}
    pd.testing.assert_frame_equal(farr.standardize(method, own), expected)


def test_without_references_the_groups_are_compared_with_their_total(regions):
    with pytest.warns(farr.FarrWarning, match="all 8 populations"):
        table = farr.standardize("indirect", regions).groupby("year").sum()
    np.testing.assert_allclose(table["deaths"], table["expected"])


def test_a_population_without_a_figure_does_not_stop_the_others(region):
    with pytest.warns(farr.FarrWarning, match="2000 in immortal and 3 more"):
        table = farr.standardize("life_table_rate", {"immortal": region(ratio=0), "mortal": region()})
    assert table["value"].isna().tolist() == [True] * 4 + [False] * 4


def test_the_backtest_scores_against_the_direct_rate_on_the_methods_own_standard(regions):
    first, *rest = regions
    data = regions[first].with_references({name: regions[name] for name in rest})
    scores = farr.compare(["crude", "direct:standard=us2000", "indirect", "cmf", "pyll"], data).summary()
    crude, direct = (farr.standardize(name, regions)["value"] for name in ("crude", "direct"))
    tau = np.mean([stats.kendalltau(crude[:, year], direct[:, year]).statistic for year in range(2000, 2004)])
    assert scores.loc["crude"].tolist() == pytest.approx([(crude / direct - 1).abs().mean(), tau])
    assert scores.loc["direct:standard=us2000"].tolist() == pytest.approx([0, 1])
    assert scores.loc["indirect", "relative_error"] < 0.01
    assert scores["relative_error"].isna().tolist() == [False, False, False, True, True]


def test_data_sets_that_are_each_others_references_need_one_fold_each(regions):
    result = farr.backtest("crude", regions, references="others", split=farr.LeaveOneOut(own_only=True))
    crude, direct = (farr.standardize(name, regions)["value"] for name in ("crude", "direct"))
    errors = (crude / direct - 1).abs().groupby("population").mean()
    np.testing.assert_allclose(result.summary("dataset")["relative_error"], errors)


def test_a_standardization_completes_and_checks_itself(region):
    data = region()
    table = farr.Standardization(MeanRate(), data, {"own": [1, 2, 3, 4], "value": [5] * 4, "se": [1] * 4}).table
    assert table.loc[2000].to_dict() == pytest.approx(
        {"value": 5, "se": 1, "lower": 3.04, "upper": 6.96, "own": 1}, abs=0.001
    )
    for values, words in [([1, 2], "each of the 4 years"), ([1, np.nan, 1, 1], "2001"), ([1, 1, np.inf, 1], "2002")]:
        with pytest.raises(farr.ComputationError, match=words):
            farr.Standardization(MeanRate(), data, values)
