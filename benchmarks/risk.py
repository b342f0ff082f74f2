"""robust_cvar against cvxpy with Clarabel, on daily returns of US shares, and its memory on a large problem."""

import functools

import cvxpy as cp
import numpy as np

import farr
from benchmarks import risk_peer
from benchmarks.measure import DATA, peak_megabytes, timed

CASES = ((80, 150, "2019-06-03"), (120, 500, "2016-01-04"))
LARGE = """
import farr
assert farr.fit("robust_cvar", farr.examples.simulated_returns(500, 2500)).proved
"""


def with_cvxpy(returns, shared: bool) -> float:
    """Eq. 7 with each cone as its axes and a diagonal. With `shared`, the cones use one variable for all axes."""
    values, vectors = np.linalg.eigh(np.cov(returns, rowvar=False))
    axes = (vectors * np.sqrt(values)).T[::-1]

    def cones(weights):
        along = cp.Variable(len(axes))
        parts = [
            (along[:n] if shared else axes[:n] @ weights, cp.multiply(np.linalg.norm(axes[n:], axis=0), weights))
            for n in range(1, len(axes) + 1)
        ]
        return [cp.hstack(part) for part in parts], [along == axes @ weights] if shared else []

    return risk_peer.solve(returns, cones, returns, delta=10)


def race(data: farr.Returns) -> None:
    ours, portfolio = timed(lambda: farr.fit("robust_cvar", data), repeats=25)
    print(f"{data}: farr {ours:.3f} s, {portfolio.iterations} steps, gap {portfolio.gap:.0e}")
    for shared, label in ((False, "as the paper poses it"), (True, "with the axes as shared variables")):
        theirs, objective = timed(functools.partial(with_cvxpy, data.array(), shared))
        apart = abs(portfolio.objective / objective - 1)
        print(f"  cvxpy, {label}: {theirs:.2f} s, {theirs / ours:.0f} times as long; {apart:.0e} apart", flush=True)


def main() -> None:
    shares = farr.read_returns(DATA / "returns" / "prices.csv", prices=True)
    for assets, days, first in CASES:
        race(shares.select(assets=shares.assets[:assets], dates=(first, None)).take_times(slice(days)))
    seconds, megabytes = timed(lambda: peak_megabytes(LARGE))
    print(f"500 simulated assets, 2,500 days: {megabytes:.0f} MB at the peak, {seconds:.1f} s with start-up.")


if __name__ == "__main__":
    main()
