"""Starting values, by peeling one kind of term after another off the cells' own η."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dsyevr

from farr.gapc.layout import Layout
from farr.gapc.objective import Objective
from farr.typing import Floats

_MISFIT = 0.2  # How far a start is off in η whatever the exposure, so that large cells count about equally.


def cold_starts(objective: Objective) -> Iterator[tuple[Floats, Floats]]:
    """Loadings and indexes to start from.

    A free β beside a cohort term leaves local optima, which differ in whether κ or γ carries the trend. So such a
    model starts twice: with the period terms peeled off first, as Lee-Carter would, and with the cohort means first.
    """
    structure = objective.layout.structure
    yield _peeled(objective, cohorts_first=False)
    if structure.cohort and any(term.is_free for term in structure.period):
        yield _peeled(objective, cohorts_first=True)


def _peeled(objective: Objective, *, cohorts_first: bool) -> tuple[Floats, Floats]:
    layout = objective.layout
    weight = objective.rough_weight / (1 + objective.rough_weight * _MISFIT**2)
    rest = objective.rough - objective.offset
    loadings = np.tile(layout.fixed, (len(rest), 1, 1))
    indexes = np.zeros((len(rest), layout.n_indexes))
    if layout.first:
        loadings[:, :, 0] = rest.mean(axis=2)
        rest -= loadings[:, :, :1]

    periods, cohorts = range(layout.n_period), range(layout.n_period, layout.n_period + layout.n_cohort)
    terms = layout.structure.terms
    periods_in_order = sorted(periods, key=lambda term: (terms[term].is_free, not terms[term].shared))
    for term in [*cohorts, *periods_in_order] if cohorts_first else [*periods_in_order, *cohorts]:
        if terms[term].is_free:
            shape = (
                _age_shape(rest, weight, terms[term].shared) if term in periods else _wave(layout, term - len(periods))
            )
            loadings[:, :, layout.first + term] = shape
        positions = layout.positions[:, term]
        for left, weights, loading, found in zip(
            rest, weight, loadings[:, :, layout.first + term], indexes, strict=True
        ):
            pull = weights * loading[:, None]
            sums, sizes = (
                np.bincount(positions.ravel(), (pull * x).ravel(), len(found)) for x in (left, loading[:, None])
            )
            index = np.divide(sums, sizes, out=np.zeros(len(found)), where=sizes > 0)
            found += index
            left -= loading[:, None] * index[positions]
    return loadings, indexes


def _age_shape(rest: Floats, weight: Floats, shared: bool) -> Floats:
    """The leading singular vector over ages, each weighted by its average cell: (J, p), or (1, p) if shared."""
    rest = np.where(weight > 0, rest, 0)
    if shared:
        rest, weight = np.hstack(tuple(rest))[None], np.hstack(tuple(weight))[None]
    roots = np.sqrt(weight.mean(axis=2))
    top = rest.shape[1]
    vectors = [dsyevr(rows @ rows.T, range="I", il=top, iu=top)[1][:, 0] for rows in rest * roots[..., None]]
    shapes = np.array(vectors) / np.where(roots > 0, roots, np.inf)
    return shapes / np.abs(shapes).max(axis=1, keepdims=True).clip(1e-300)


def _wave(layout: Layout, number: int) -> Floats:
    """Cosines over age, the first of them flat, so that several cohort terms start apart."""
    return np.cos(np.pi * number * (np.arange(layout.n_ages) + 0.5) / layout.n_ages)
