"""What Lee-Carter and its relatives without a cohort term share: a robust estimator, and matching death counts."""

from collections.abc import Sequence
from typing import Any, Literal

import attrs
import numpy as np
import pandas as pd
from attrs.validators import and_, ge, le

import farr
from farr.gapc import AgePeriodCohortModel, Cells, Parameters, Solution, Structure, constrained, solve
from farr_plugins.mortality.tppca import tppca


def term_count(family: str) -> Any:
    """The option for the number of terms of a family, of which there cannot be more than age groups."""
    return farr.option(1, f"The number of {family} terms.", and_(ge(1), le(200)))


@attrs.frozen
class ComponentModel(AgePeriodCohortModel):
    """A model whose terms are principal components of the log rates."""

    estimator: Literal["poisson", "ls", "svd", "tppca"] = farr.option(  # type: ignore[assignment]
        "ls", "Least squares (ls or svd), robust least squares (tppca), or Poisson likelihood."
    )
    adjust: Literal["auto", "none", "deaths"] = farr.option(
        "auto", "Whether κ is set to match each year's deaths. auto: only under tppca, where there are counts."
    )

    @property
    def needs(self) -> farr.Need:
        return super().needs | (farr.Need.COUNTS if self.adjust == "deaths" else farr.Need.NONE)

    def estimate(self, cells: Sequence[Cells], start: Sequence[Parameters] | None) -> Solution:
        return self._adjusted(self.structure(), cells, self._components(self.structure(), cells, start))

    def _components(
        self, structure: Structure, cells: Sequence[Cells], start: Sequence[Parameters] | None, *, centred: bool = False
    ) -> Solution:
        """α and the free terms. Under t-PPCA, `centred` or a joint structure keeps α at the plain mean."""
        plain = solve(structure, cells, start, self.max_iter)
        if self.estimator != "tppca":
            return plain
        if any(len(np.unique(one.weights[one.weights > 0].round(9))) > 1 for one in cells):
            raise farr.FarrError("estimator 'tppca' weighs whole years itself, so cell weights can only be 0 or 1.")

        # A cell without weight takes its least-squares fit. Populations stand side by side (equation 2.40).
        values = [
            np.where(one.weights > 0, one.response - one.offset - found.alpha[:, None], found.beta @ found.kappa)
            for one, found in zip(cells, plain.populations, strict=True)
        ]
        seen = np.concatenate([one.seen_years for one in cells])
        centred |= structure.is_joint
        robust = tppca(np.hstack(values)[:, seen], len(structure.period), centred=centred, max_iter=self.max_iter)
        if robust.restrained:
            farr.notice(
                "with so few years for so many ages, t-PPCA would take nearly every year for an outlier; its degrees "
                f"of freedom are held at {robust.freedom:.3g}."
            )

        scores, weights = np.zeros((len(structure.period), len(seen))), np.zeros(len(seen))
        scores[:, seen], weights[seen] = robust.scores, robust.weights
        years = pd.Index(cells[0].data.years, name="year")
        populations = [
            attrs.evolve(found, alpha=found.alpha + robust.mean, beta=robust.axes, kappa=kappa)
            for found, kappa in zip(plain.populations, np.hsplit(scores, len(cells)), strict=True)
        ]
        extra = [
            {"weights": pd.Series(own, years, name="weights"), "degrees_of_freedom": robust.freedom}
            for own in np.split(weights, len(cells))
        ]
        populations = constrained(structure, cells, populations)
        return Solution(populations, plain.n_params, robust.converged, robust.iterations, extra=extra)

    def _adjusted(self, structure: Structure, cells: Sequence[Cells], solution: Solution) -> Solution:
        automatic = self.estimator == "tppca" and all(one.data.has_counts for one in cells)
        if self.adjust == "none" or (self.adjust == "auto" and not automatic):
            return solution
        matched = [_matched(*pair) for pair in zip(cells, solution.populations, strict=True)]
        return attrs.evolve(solution, populations=constrained(structure, cells, matched))


def _matched(cells: Cells, found: Parameters) -> Parameters:
    """Move the first κ of each year until the expected deaths are the observed ones (Guo 2025, equation 2.6)."""
    data, counted, beta = cells.data, cells.weights > 0, found.beta[:, 0]
    deaths = np.where(counted, data.array("deaths"), 0).sum(axis=0)
    eta = found.alpha[:, None] + found.beta @ found.kappa + cells.offset
    expected = np.where(counted, data.array("exposure"), 0) * np.exp(eta)
    shift = np.zeros(len(deaths))
    with np.errstate(all="ignore"):  # Where β has both signs, a year may have no solution.
        for _ in range(30):
            moved = expected * np.exp(np.outer(beta, shift))
            gap = np.log(deaths / moved.sum(axis=0))
            if not (np.abs(gap) > 1e-12).any():
                break
            shift += gap * moved.sum(axis=0) / (beta @ moved)
    solved = np.abs(gap) < 1e-9
    if (unsolved := ~solved & cells.seen_years).any():
        farr.notice(
            f"no κ matches the deaths of {unsolved.sum()} of the years (first: {data.years[unsolved][0]}); "
            "they keep their fitted κ."
        )
    return attrs.evolve(found, kappa=np.vstack([found.kappa[0] + np.where(solved, shift, 0), found.kappa[1:]]))
