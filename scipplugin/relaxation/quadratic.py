"""Convex quadratic functions y'Qy, and what a budget on one implies for each variable."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scipplugin import _checks
from scipplugin._checks import Floats


@dataclass(frozen=True, eq=False, init=False)
class FactorModel:
    """The matrix ``loadings @ loadings.T + diag(specific_variances)``, held as its parts.

    Parameters
    ----------
    loadings : array of shape (n, factors)
        Exposures to factors that are uncorrelated and have unit variance.
    specific_variances : array of shape (n,), or a number
        The non-negative diagonal part.
    """

    loadings: Floats
    specific_variances: Floats

    def __init__(self, loadings: Any, specific_variances: Any) -> None:
        exposures = _checks.matrix(loadings, "loadings")
        specific = _checks.vector(specific_variances, "specific_variances", len(exposures))
        if np.any(specific < 0):
            raise ValueError("specific_variances must not be negative")
        object.__setattr__(self, "loadings", exposures)
        object.__setattr__(self, "specific_variances", specific)

    def __len__(self) -> int:
        return len(self.specific_variances)

    def dense(self) -> Floats:
        """Return the n x n matrix."""
        return self.loadings @ self.loadings.T + np.diag(self.specific_variances)


def compact(matrix: Floats) -> Floats:
    """Return the diagonal of a diagonal matrix, and any other matrix as it is.

    Throughout the package a one-dimensional "matrix" stands for a diagonal one.
    """
    if matrix.ndim == 2 and np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
        return matrix.diagonal().copy()
    return matrix


def diagonal_of(matrix: Floats) -> Floats:
    return matrix if matrix.ndim == 1 else matrix.diagonal()


def times(matrix: Floats, y: Floats) -> Floats:
    return matrix * y if matrix.ndim == 1 else matrix @ y


def unit_radii(matrix: Floats) -> Floats:
    """Return the largest |y_i| subject to y'Qy ≤ 1; infinite where Q does not bound it."""
    variance = diagonal_of(matrix)
    radii = np.full(len(variance), np.inf)
    positive = variance > 0
    radii[positive] = 1 / np.sqrt(variance[positive])
    if matrix.ndim == 2 and positive.any():
        scale = radii[positive]
        values, vectors = np.linalg.eigh(
            matrix[np.ix_(positive, positive)] * np.outer(scale, scale)
        )
        flat = values < 1e-8 * values[-1]
        reach = np.sqrt(vectors[:, ~flat] ** 2 @ (1 / values[~flat])) * (1 + 1e-6)
        reach[np.abs(vectors[:, flat]).max(axis=1, initial=0) > 0] = np.inf
        radii[positive] *= reach
    return radii
