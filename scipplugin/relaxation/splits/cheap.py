"""The nearly free first split: the least eigenvalue on the correlation scale."""

from collections.abc import Iterator

import numpy as np

from scipplugin._checks import Floats, Ints

_SINGULAR = 1e-9
_LARGE, _LANCZOS_STEPS = 400, 60


def cheap_diagonal(matrix: Floats) -> Floats:
    """Return a D ≥ 0 with Q − D semidefinite, a multiple of Q's diagonal in each connected block.

    Variables that take part in the null space get nothing, and do not hold back the others.
    """
    if matrix.ndim == 1:
        return matrix.copy()
    variance = matrix.diagonal()
    diagonal = np.maximum(variance, 0.0)
    for block in _connected_blocks(matrix):
        deviation = np.sqrt(variance[block])
        whole = matrix if len(block) == len(matrix) else matrix[np.ix_(block, block)]
        diagonal[block] *= _shares(whole / deviation / deviation[:, None])
    return diagonal


def is_definite(matrix: Floats, shift: Floats | float) -> bool:
    """Return whether matrix + diag(shift) has a Cholesky factor. The matrix is left as it was."""
    diagonal = matrix.diagonal().copy()
    np.fill_diagonal(matrix, diagonal + shift)
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrix).trace()))
    except np.linalg.LinAlgError:
        return False
    finally:
        np.fill_diagonal(matrix, diagonal)


def rounding_error(matrix: Floats) -> float:
    """Bound the norm of the rounding errors of a Cholesky factorisation or of a projection."""
    size = max(float(np.abs(matrix.diagonal()).sum()), float(np.linalg.norm(matrix)), 1.0)
    return 2 * (len(matrix) + 8) * float(np.finfo(float).eps) * size


def _connected_blocks(matrix: Floats) -> Iterator[Ints]:
    """Yield the blocks of more than one variable."""
    linked = matrix != 0
    left = (matrix.diagonal() > 0) & (linked.sum(axis=1) > 1)
    while left.any():
        before, front = left.copy(), np.array([left.argmax()])
        while len(front):
            left[front] = False
            front = np.flatnonzero(linked[front].any(axis=0) & left)
        yield np.flatnonzero(before & ~left)


def _shares(correlation: Floats) -> Floats:
    size, error = len(correlation), rounding_error(correlation)
    if size > _LARGE and (estimate := _least_ritz_value(correlation)) > 1e-3:
        for share in (0.92 * estimate, 0.5 * estimate, 0.1 * estimate):
            if is_definite(correlation, -share - 2 * error):
                return np.full(size, share)
    if is_definite(correlation, -_SINGULAR - 4 * error):
        return np.full(size, np.linalg.eigvalsh(correlation)[0] * (1 - 1e-6) - 2 * error)
    # The inverse of a shifted matrix is huge just in the rows where a null vector has weight.
    shifted = correlation + 4 * error * np.eye(size)
    probes = np.linalg.solve(shifted, np.cos(np.outer(np.arange(1, size + 1) ** 2, [1, 2, 3])))
    apart = np.abs(probes).max(axis=1) * np.sqrt(error) < 1
    if not apart.any():
        return np.zeros(size)
    largest = np.linalg.eigvalsh(np.linalg.inv(shifted)[np.ix_(apart, apart)])[-1]
    shares = apart * (0.99 / largest if largest > 0 else 0.0)
    # The rest is singular still, and so semidefinite only to the rounding that Q itself has.
    return shares * is_definite(correlation, error - 1.005 * shares)


def _least_ritz_value(matrix: Floats) -> float:
    """Estimate the least eigenvalue, from above, by the Lanczos method."""
    basis, images = np.zeros((2, _LANCZOS_STEPS, len(matrix)))
    vector = np.cos(np.arange(len(matrix)) ** 2)
    for step in range(_LANCZOS_STEPS):
        for _ in range(2):
            vector = vector - basis @ vector @ basis
        if (norm := np.linalg.norm(vector)) < 1e-9:
            basis, images = basis[:step], images[:step]
            break
        basis[step] = vector / norm
        images[step] = vector = matrix @ basis[step]
    return float(np.linalg.eigvalsh(basis @ images.T)[0])
