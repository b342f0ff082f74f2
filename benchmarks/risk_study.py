"""Lin (2018), section 14: do the robust covariance and the non-factor form protect against the worst losses?

Run it by `python -m benchmarks.risk_study`. It makes 4,800 fits, so it is not among the timed benchmarks.
"""

import pandas as pd

import farr
from benchmarks.measure import DATA

SIZES = (50, 100, 150, 200, 300, 500)
MODELS = {
    "equal": "equal_weight",
    "min CVaR": "min_cvar",
    "variance S": "min_variance",
    "variance R": "min_variance:covariance=robust",
    "factor S": "robust_cvar:covariance=sample,factors=true",
    "factor R": "robust_cvar:factors=true",
    "non-factor S": "robust_cvar:covariance=sample",
    "non-factor R": "robust_cvar",
}
# Lin's figures 24 and 25: each model against its baseline.
CONTRASTS = [(f"{model} R", f"{model} S") for model in ("variance", "factor", "non-factor")] + [
    (f"non-factor {covariance}", f"factor {covariance}") for covariance in "SR"
]


def study() -> None:
    folder = DATA / "returns"
    shares = farr.read_returns(folder / "prices.csv", prices=True, factors=folder / "ff3_daily.csv")
    data = shares.select(assets=shares.assets[:80])
    result = farr.compare_sample_sizes(MODELS.values(), data, SIZES, origins=100, step=19)
    summary = result.summary("dataset")
    print(f"Factors: {', '.join(data.factors)}. Fits: {result.runs['status'].value_counts().to_dict()}.")
    for metric in ("worst5_cvar", "cvar"):
        table = pd.DataFrame({label: 100 * summary.loc[spec, metric] for label, spec in MODELS.items()})
        ratios = pd.DataFrame({f"{new} / {old}": 100 * (1 - table[new] / table[old]) for new, old in CONTRASTS})
        print(f"\n{metric}, in percent; S is the sample covariance and R the robust one\n{table.round(2).to_string()}")
        print(f"\nExcess ratios of {metric}, in percent\n{ratios.round(1).to_string()}")


if __name__ == "__main__":
    study()
