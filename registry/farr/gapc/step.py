"""One damped step, by block elimination. Its cost grows in proportion to the number of populations."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.blas import dsyrk, dtrsv
from scipy.linalg.lapack import dpotrf, dpotrs

from farr.gapc.objective import Blocks
from farr.typing import Floats

_RIGIDITY = 1e4  # How much harder a step finds it to leave a restriction than to move any index.


class Step(NamedTuple):
    """Changes to the indexes, (J, N), and to the shared loadings, (p, S); and the gain that the model predicts."""

    indexes: Floats
    shared: Floats
    gain: float
    stiffness: float  # Adding this much damping would about halve the step.


class Reduced:
    """The system that is left once each population's own loadings are eliminated: the Schur complement.

    `restrictions` has orthonormal rows, shape (J, R, N), along which the indexes may not move, and `gauges` rows along
    which moving them changes nothing. It consumes `blocks`.
    """

    def __init__(self, blocks: Blocks, n_own: int, restrictions: Floats, gauges: Floats) -> None:
        ages, cross, self._matrix, self._gradient = blocks
        count, size = self._gradient.shape
        self._scale = np.einsum("jii->ji", self._matrix).copy()
        self._scale += self._scale == 0  # An index that no cell uses stays where it is.
        self._restrictions, self._own_gain = restrictions, 0.0
        shared_ages, shared_cross = ages[:, :, n_own:, n_own:], cross[:, :, n_own:]
        self._shared_scale = np.einsum("jxii->xi", shared_ages)

        if n_own:
            whiten = np.linalg.inv(np.linalg.cholesky(ages[:, :, :n_own, :n_own]))
            own = whiten @ cross[:, :, :n_own]
            if self._shared_scale.size:
                link = (whiten @ ages[:, :, :n_own, n_own:]).swapaxes(2, 3)
                shared_ages, shared_cross = shared_ages - link @ link.swapaxes(2, 3), shared_cross - link @ own
            for matrix, gradient, rows in zip(
                self._matrix, self._gradient, own.reshape(count, -1, size + 1), strict=True
            ):
                _add_squares(matrix, rows[:, :-1], -1.0)
                gradient -= rows[:, -1] @ rows[:, :-1]
                self._own_gain += float(rows[:, -1] @ rows[:, -1])
        self._shared_ages, self._shared_cross = shared_ages.sum(axis=0), shared_cross.reshape(count, -1, size + 1)

        # The objective is flat along a gauge, where any residual would otherwise make Newton's Hessian indefinite.
        pins = gauges * self._scale[:, None]
        pins /= np.sqrt(np.maximum(np.einsum("jgi,jgi->jg", pins, gauges), 1e-300))[..., None]
        walls = restrictions * np.sqrt(_RIGIDITY * self._scale.max(axis=1))[:, None, None]
        for matrix, rows in zip(self._matrix, np.concatenate([pins, walls], axis=1), strict=True):
            _add_squares(matrix, rows, 1.0)
        self._gradient = allowed(self._gradient, restrictions)

    def step(self, damping: float) -> Step | None:
        """The step with this share of the diagonal added; None if the system is then not positive definite."""
        factors = [_cholesky(matrix, damping * scale) for matrix, scale in zip(self._matrix, self._scale, strict=True)]
        if any(factor is None for factor in factors):
            return None
        indexes = np.array([_solved(f, g) for f, g in zip(factors, self._gradient, strict=True)])
        gain, shared = self._own_gain + np.vdot(indexes, self._gradient), np.zeros(self._shared_scale.size)

        if shared.size:
            cross = self._shared_cross[..., :-1]
            pulls = np.array([dpotrs(f, rows.T, lower=1)[0] for f, rows in zip(factors, cross, strict=True)])
            gradient = (self._shared_cross[..., -1] - (cross @ indexes[..., None])[..., 0]).sum(axis=0)
            matrix = block_diag(*self._shared_ages) - (cross @ pulls).sum(axis=0)
            if (factor := _cholesky(matrix, damping * self._shared_scale.ravel())) is None:
                return None
            shared = _solved(factor, gradient)
            indexes -= pulls @ shared
            gain += shared @ gradient
        length = np.vdot(indexes**2, self._scale) + shared**2 @ self._shared_scale.ravel()
        stiffness = float((gain - self._own_gain) / length) if length else 1.0
        indexes = allowed(indexes, self._restrictions)
        return Step(indexes, shared.reshape(self._shared_scale.shape), float(gain), stiffness)


def allowed(indexes: Floats, restrictions: Floats) -> Floats:
    """The indexes, (J, N), less their part along the restrictions."""
    if not restrictions.size:
        return indexes
    return indexes - (restrictions.swapaxes(1, 2) @ (restrictions @ indexes[..., None]))[..., 0]


def _add_squares(upper: Floats, rows: Floats, sign: float) -> None:
    """upper += sign × rowsᵀ rows. The transposes are in Fortran order, so that BLAS works in place."""
    if len(rows):
        dsyrk(sign, rows.T, 1.0, upper.T, lower=1, overwrite_c=1)


def _solved(factor: Floats | None, vector: Floats) -> Floats:
    return dtrsv(factor, dtrsv(factor, vector, lower=1), lower=1, trans=1)


def _cholesky(upper: Floats, addition: Floats) -> Floats | None:
    matrix = upper.copy()
    matrix.ravel()[:: len(matrix) + 1] += addition
    factor, failed = dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)
    return None if failed else factor
