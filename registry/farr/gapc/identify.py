"""Pinning the parameters down once they are fitted, without moving any fitted rate."""

from collections.abc import Sequence

import attrs
import numpy as np

from farr.errors import FarrError
from farr.gapc.cells import Cells
from farr.gapc.layout import Layout
from farr.gapc.structure import AgeFunction, Parameters, free, shared
from farr.typing import Bools, Floats

_MIXED = 0.5  # A loading is of mixed sign if its sum is less than this share of its absolute sum.


def identified(layout: Layout, cells: Sequence[Cells], populations: Sequence[Parameters]) -> list[Parameters]:
    """The same fit under the usual constraints, taken over the years and cohorts that each population has seen.

    γ has no trend that other terms can absorb; beside α, each κ sums to zero; free loadings are orthogonal, in order
    of importance, and sum to one.
    """
    structure = layout.structure
    years, cohorts = [one.seen_years for one in cells], [layout.seen_cohorts(one.weights) for one in cells]
    done = [_centred(layout, *parts) for parts in zip(populations, years, cohorts, strict=True)]
    betas = _normalised(structure.period, [(one.beta, one.kappa) for one in done], years)
    cs = _normalised(structure.cohort, [(one.cohort_beta, one.gamma) for one in done], cohorts)
    done = [Parameters(one.alpha, *period, *cohort) for one, period, cohort in zip(done, betas, cs, strict=True)]

    steps = [(f"cohort_trend_degree={structure.cohort_trend_degree}", done)]
    for constraint in structure.constraints:
        done = [constraint(Parameters(*(part.copy() for part in attrs.astuple(one, recurse=False)))) for one in done]
        steps.append((f"the constraint {getattr(constraint, '__name__', constraint)}", done))
    for name, changed in steps:
        for before, after, seen_years, seen in zip(populations, changed, years, cohorts, strict=True):
            known = seen_years & (seen[layout.cohort_of] | (not structure.cohort))
            if not (moved := np.abs(layout.eta(after) - layout.eta(before))[known].max()) < 1e-6:
                raise FarrError(
                    f"{name} changes the fitted rates, by up to {moved:.2g} in η. A constraint may only choose among "
                    "parameters that fit equally; make up for it in the other terms, or remove it."
                )
    return [
        attrs.evolve(one, kappa=_filled(one.kappa, seen_years), gamma=_filled(one.gamma, seen))
        for one, seen_years, seen in zip(done, years, cohorts, strict=True)
    ]


def scaled_like(found: Parameters, parent: Parameters) -> Parameters:
    """A refit whose loadings of mixed sign have the length and direction of its parent's.

    Such a loading sums to almost nothing, so scaling it to a sum of one turns a little noise into any size and sign.
    """
    pairs = []
    for new, indexes, old in (
        (found.beta, found.kappa, parent.beta),
        (found.cohort_beta, found.gamma, parent.cohort_beta),
    ):
        mixed = np.abs(old.sum(axis=0)) < _MIXED * np.abs(old).sum(axis=0)
        lengths = np.copysign(np.linalg.norm(new, axis=0), (new * old).sum(axis=0))
        scale = np.divide(np.linalg.norm(old, axis=0), lengths, out=np.ones(len(mixed)), where=mixed)
        pairs += [new * scale, indexes / scale[:, None]]
    return Parameters(found.alpha, *pairs)


def _filled(indexes: Floats, seen: Bools) -> Floats:
    """Indexes that no cell speaks of are interpolated, so that every cell has a fitted rate."""
    if seen.all() or not len(indexes):
        return indexes
    return np.array([np.interp(np.arange(len(seen)), np.flatnonzero(seen), row[seen]) for row in indexes])


def _centred(layout: Layout, old: Parameters, years: Bools, cohorts: Bools) -> Parameters:
    """Move γ's polynomial trend into α and κ, and then κ's mean into α."""
    structure, alpha, kappa, gamma = layout.structure, old.alpha, old.kappa, old.gamma
    if structure.cohort:
        powers = np.vander(np.linspace(-1, 1, layout.n_cohorts), structure.cohort_trend_degree + 1)
        trend = (powers @ np.linalg.lstsq(powers[cohorts], gamma[:, cohorts].T)[0]).T
        surface = np.einsum("xq,qxt->xt", old.cohort_beta, trend[:, layout.cohort_of])
        level = surface.mean(axis=1) * structure.static
        alpha, gamma = alpha + level, gamma - trend
        kappa = kappa + np.linalg.lstsq(old.beta, surface - level[:, None])[0]
    if structure.static:
        mean = kappa[:, years].mean(axis=1)
        alpha, kappa = alpha + old.beta @ mean, kappa - mean[:, None]
    return attrs.evolve(old, alpha=alpha, kappa=kappa, gamma=gamma)


def _normalised(
    terms: Sequence[AgeFunction], pairs: Sequence[tuple[Floats, Floats]], seen: Sequence[Bools]
) -> list[tuple[Floats, Floats]]:
    """One family's loadings (ages, terms) and indexes (terms, times) for each population."""
    pairs = [(loadings.copy(), indexes.copy()) for loadings, indexes in pairs]
    settled = np.array([not term.is_free for term in terms], dtype=bool)
    for group in (shared, free):
        if not (chosen := np.array([term == group for term in terms], dtype=bool)).any():
            continue
        for loadings, indexes in pairs if settled.any() else []:
            overlap = np.linalg.lstsq(loadings[:, settled], loadings[:, chosen])[0]
            loadings[:, chosen] -= loadings[:, settled] @ overlap
            indexes[settled] += overlap @ indexes[chosen]
        for members in [range(len(pairs))] if group.shared else [[one] for one in range(len(pairs))]:
            together = np.hstack([pairs[one][1][chosen][:, seen[one]] for one in members])
            axes, change = _principal_axes(pairs[members[0]][0][:, chosen], together)
            for one in members:
                pairs[one][0][:, chosen], pairs[one][1][chosen] = axes, change @ pairs[one][1][chosen]
        settled |= chosen
    return list(pairs)


def _principal_axes(loadings: Floats, indexes: Floats) -> tuple[Floats, Floats]:
    """Orthogonal loadings that sum to one, and the matrix that turns the old indexes into theirs."""
    basis, triangle = np.linalg.qr(loadings)
    scores = triangle @ indexes
    rotation = np.linalg.eigh(scores @ scores.T)[1][:, ::-1]
    axes = basis @ rotation
    sums, lengths = axes.sum(axis=0), np.abs(axes).sum(axis=0)
    # A shape that sums to almost nothing is scaled by its absolute values instead.
    scale = np.where(np.abs(sums) > 1e-3 * lengths, sums, lengths)
    return axes / scale, scale[:, None] * (rotation.T @ triangle)
