"""The test of a winner's lead, on simulated scores."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import farr
from farr.examples import simulated_population
from farr.runner.significance import conclusion, significance


def judged(values, ideal=-np.inf):
    """`values` is method by data set by fold, with the winner first."""
    names = list("abc"[: len(values)])
    index = pd.MultiIndex.from_product([names, *map(range, values.shape[1:])], names=["method", "dataset", "fold"])
    scores = pd.DataFrame({"value": values.ravel(), "by": "overall", "ranked": True}, index).reset_index()
    return significance(scores, names, ideal)


def test_one_fold_of_many_data_sets_is_the_paired_t_test_times_the_rivals():
    values = np.random.default_rng(0).normal(size=(3, 12, 1)) + np.reshape([0, 1, 3], (3, 1, 1))
    expected = [2 * stats.ttest_rel(values[0, :, 0], rival[:, 0]).pvalue for rival in values[1:]]
    np.testing.assert_allclose(judged(values)["p_value"].iloc[1:], expected)
    pd.testing.assert_frame_equal(judged(-values, np.inf), judged(values))


@pytest.mark.parametrize("dependence", ["overlapping folds", "a shared period"])
def test_dependent_folds_seldom_make_equals_differ(dependence):
    generator, alarms = np.random.default_rng(0), 0
    for _ in range(100):
        if dependence == "overlapping folds":
            lead = np.convolve(generator.normal(size=29), np.ones(10), "valid")[None]
        else:
            lead = generator.normal(size=4) + 0.3 * generator.normal(size=(20, 4))
        alarms += judged(np.stack([0 * lead, lead * np.sign(lead.mean())]))["verdict"]["b"] == "worse"
    assert alarms <= 10  # A t test that takes the folds as independent raises over fifty.


def test_identical_methods_tie():
    table = judged(np.ones((2, 3, 3)))
    assert conclusion(table) == "The lead of a over b could be noise."


def test_a_comparison_needs_more_than_one_fold():
    data = {seed: simulated_population(ages=(60, 69), seed=seed) for seed in range(8)}
    assert list(farr.compare(["naive", "rwd"], data[0]).significance()["verdict"]) == ["best", "untested"]
    assert farr.compare(["naive", "rwd"], data).significance()["verdict"].to_dict() == {"rwd": "best", "naive": "worse"}
