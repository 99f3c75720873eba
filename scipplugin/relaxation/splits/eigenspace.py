"""The positive part of a slowly changing symmetric matrix with few positive eigenvalues."""

import numpy as np
from numpy.typing import NDArray

from scipplugin._checks import Floats

Singles = NDArray[np.float32]

_SPARE = 12
_LOWEST = 8
_MOST_RANK = 300


class PositivePart:
    """Follows the leading eigenvectors, orthogonal to `normals`, by one block Krylov step a call.

    The most negative eigenvectors are followed too: they would otherwise fill every residual.
    """

    def __init__(self, normals: Floats, start: Floats) -> None:
        self._normals = normals.astype(np.float32)
        self._dimension = len(normals) - normals.shape[1]
        self._calls = self._rank = 0
        # The larger the matrix, the more eigenvalues crowd near zero.
        self._spare = max(_SPARE, len(start) // 28)
        self._growth = float(self._spare)
        self.work = 0.0
        noise = np.random.default_rng(0).standard_normal((len(start), 3 * self._spare))
        self._basis = np.c_[start, noise].astype(np.float32)

    def factor(self, matrix: Singles) -> Singles:
        """Return F such that FF' is nearly the projection on the semidefinite matrices."""
        width = self._basis.shape[1]
        is_wide = 2.5 * width > self._dimension
        values, vectors = self._all_pairs(matrix) if is_wide else self._ritz_pairs(matrix)
        rank = min(int((values > 0).sum()), _MOST_RANK)
        # While the rank rises, more eigenvectors are about to become positive.
        self._growth = max(0.9 * self._growth, 3.0 * (rank - self._rank))
        self._rank, first = rank, len(values) - rank
        kept = max(first - self._spare - min(int(self._growth), 3 * self._spare), 0)
        self._basis = np.hstack([vectors[:, : min(_LOWEST, kept)], vectors[:, kept:]])
        return vectors[:, first:] * np.sqrt(values[first:])

    def _all_pairs(self, matrix: Singles) -> tuple[Singles, Singles]:
        normals, count = self._normals, self._normals.shape[1]
        self.work += 10.0 * len(matrix) ** 3
        if count:
            # The normals become eigenvectors below all others.
            image = matrix @ normals
            depth = 2 * np.linalg.norm(matrix) + 1
            change = (image - normals @ (normals.T @ image) / 2 + depth / 2 * normals) @ normals.T
            matrix = matrix - change - change.T
        values, vectors = np.linalg.eigh(matrix)
        return values[count:], vectors[:, count:]

    def _ritz_pairs(self, matrix: Singles) -> tuple[Singles, Singles]:
        basis = self._basis
        size, width = basis.shape
        self.work += 2.0 * size * size * width + 30.0 * size * width**2 + 80.0 * width**3
        if self._calls % 8 == 0:
            basis = _orthonormal(basis, self._normals)
        self._calls += 1
        image = matrix @ basis
        fresh = _orthonormal(image, np.hstack([self._normals, basis]))
        both = np.hstack([basis, fresh])
        values, vectors = np.linalg.eigh(both.T @ np.hstack([image, matrix @ fresh]))
        return values, both @ vectors


def _orthonormal(block: Singles, known: Singles) -> Singles:
    """Return orthonormal columns for the part of a block that is orthogonal to `known`."""
    block = block - known @ (known.T @ block)
    block -= known @ (known.T @ block)
    precise = block.astype(float)
    gram = precise.T @ precise
    np.fill_diagonal(gram, gram.diagonal() * (1 + 1e-9) + 1e-20)
    block = (precise @ np.linalg.inv(np.linalg.cholesky(gram)).T).astype(np.float32)
    return block - known @ (known.T @ block)
