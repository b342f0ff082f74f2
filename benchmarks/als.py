"""Renshaw-Haberman by alternating least squares (Guo 2025, algorithms 2 and 3), as the baseline.

The paper imputes the missing corners afresh in every round. Keeping the last round's saves steps, so that is
what is timed.
"""

import time

import numpy as np


def alternating_least_squares(
    log_rates: np.ndarray, tolerance: float = 1e-8, seconds: float = 30
) -> tuple[float, bool]:
    """The sum of squared errors when its relative change falls below `tolerance` or time is up, and which."""
    deadline = time.perf_counter() + seconds
    ages, years = log_rates.shape
    rows, cohorts = np.arange(ages)[:, None], np.arange(years) - np.arange(ages)[:, None] + ages - 1
    cohort_term, table, last = np.zeros((ages, years)), np.zeros((ages, ages + years - 1)), np.inf
    while True:
        rest = log_rates - cohort_term
        level = rest.mean(axis=1, keepdims=True)
        rest = log_rates - level - _rank_one(rest - level)

        # The cohort term is a principal component of an age-by-cohort table that has two corners missing.
        inner_last = np.inf
        while True:
            table[rows, cohorts] = rest
            table = _rank_one(table)
            cohort_term = table[rows, cohorts]
            squares = np.sum((rest - cohort_term) ** 2)
            if inner_last - squares < tolerance * squares:
                break
            inner_last = squares
        if (converged := last - squares < tolerance * squares) or time.perf_counter() > deadline:
            return float(squares), bool(converged)
        last = squares


def _rank_one(matrix: np.ndarray) -> np.ndarray:
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return values[0] * np.outer(left[:, 0], right[0])
