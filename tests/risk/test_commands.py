"""farr optimize and farr sample-sizes."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import farr


@pytest.fixture
def files(shares, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shares.values.to_csv("returns.csv")
    (100 * (1 + shares.values).cumprod()).to_csv("prices.csv")
    shares.factors.to_csv("factors.csv")
    shares.factors[:-1].to_csv("short.csv")


pytestmark = pytest.mark.usefixtures("files")


def test_optimize_from_prices_and_factors(cli, shares):
    spec = "robust_cvar:factors=true,max_weight=0.2"
    ran = cli("optimize", "prices.csv", "--prices", "--factors", "factors.csv", "-m", spec, "--format", "csv")
    expected = farr.fit(spec, shares.take_times(slice(1, None)))
    np.testing.assert_allclose(pd.read_csv(io.StringIO(ran.out), index_col="asset"), expected.table, atol=1e-5)
    assert f"99% CVaR {expected.cvar:.3%}" in ran.err
    assert ", proved optimal" in ran.err


def test_a_person_sees_the_holdings_largest_first(cli, shares):
    weights = farr.fit("robust_cvar", shares).weights
    shown = [line.split()[0] for line in cli("optimize", "returns.csv").out.splitlines() if line.startswith("SIM")]
    assert shown == weights[weights > 0].sort_values(ascending=False).index.tolist()


def test_the_worst_case_covariance(cli, shares):
    cli("optimize", "returns.csv", "--show", "covariance", "--out", "worst.csv")
    expected = farr.fit("robust_cvar", shares).covariance
    np.testing.assert_allclose(pd.read_csv("worst.csv", index_col=0), expected, rtol=1e-4)


def test_the_summary_for_a_program(cli, shares):
    (row,) = json.loads(cli("optimize", "returns.csv", "-m", "min_cvar", "--show", "summary", "--format", "json").out)
    assert row == pytest.approx(farr.fit("min_cvar", shares).summary().to_dict())


def test_an_unproved_portfolio_is_shown_and_fails(cli):
    ran = cli("optimize", "returns.csv", "-m", "robust_cvar:max_iter=1")
    assert ran.status == 1
    assert "not proved optimal" in ran.out


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("optimize prices.csv", "--prices"),
        ("optimize returns.csv --factors short.csv", "do not line up"),
        ("optimize returns.csv -m min_cvar:max_weight=0.05", "caps total 0.6"),
        ("optimize returns.csv -m lc", "lc is a mortality method"),
        ("sample-sizes returns.csv -m min_cvar --sizes many", "whole numbers"),
    ],
)
def test_bad_input(cli, args, message):
    ran = cli(*args.split())
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_sample_sizes(cli, shares):
    methods = ["equal_weight", "min_cvar"]
    ran = cli("sample-sizes", "returns.csv", "-m", methods[0], "-m", methods[1], "--sizes", "40,200", "--format", "csv")
    expected = farr.compare_sample_sizes(methods, shares, [40, 200]).summary("dataset")
    table = pd.read_csv(io.StringIO(ran.out), index_col=["method", "dataset"])
    np.testing.assert_allclose(table.loc[expected.index], expected, rtol=1e-6)
