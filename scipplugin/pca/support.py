"""The variance of a support, and a bound on it that is linear in |x|.

For a unit x with at most k nonzeros and any shift s, Cauchy-Schwarz on each row gives

    x'Σx ≤ s + Σ α_i |x_i|,

where α_i is the norm of entry i and the k − 1 largest others in row i of Σ − sI.
"""

import numpy as np

from scipplugin._checks import Floats, Ints

_SHIFT_STEPS = 40


def top_sums(values: Floats, count: int) -> Floats:
    """Return the sum of the `count` largest entries of each row. `values` is reordered."""
    rest = values.shape[-1] - count
    if rest > 0 and count > 0:
        values.partition(rest)
    # For short rows this is several times quicker than sum.
    return np.einsum("...i->...", values[..., max(rest, 0) :])


def unit_of(matrix: Floats) -> float:
    """Return the divisor that brings the largest entry to 1."""
    return float(max(matrix.max(), -matrix.min())) or 1.0


def leading(matrix: Floats, support: Ints) -> tuple[float, Floats]:
    """Return the largest eigenvalue on a support, and its unit eigenvector on that support."""
    values, vectors = np.linalg.eigh(matrix[support[:, None], support])
    return float(values[-1]), vectors[:, -1]


def loadings_on(matrix: Floats, support: Ints) -> Floats:
    """Return the best unit vector on a support. Its first largest entry is positive."""
    vector = leading(matrix, support)[1]
    sizes = np.abs(vector)
    # Rounding must not choose between entries that are equal in size.
    first_largest = np.argmax(sizes >= sizes.max() * (1 - 1e-9))
    loadings = np.zeros(len(matrix))
    loadings[support] = vector * np.sign(vector[first_largest]) + 0.0
    return loadings


def linear_bound(matrix: Floats, k: int) -> tuple[float, Floats, float]:
    """Return the best shift s, its α, and the bound that they give on every support."""
    diagonal = matrix.diagonal()
    squares = np.square(matrix)
    np.fill_diagonal(squares, 0.0)
    others = top_sums(squares, k - 1)

    def bound(shift: float) -> float:
        return shift + float(np.sqrt(top_sums(others + (diagonal - shift) ** 2, k)))

    # The bound is convex in the shift.
    low, high = -float(np.sqrt(others.max())), float(diagonal.max())
    for _ in range(_SHIFT_STEPS):
        third = (high - low) / 3
        if bound(low + third) < bound(high - third):
            high -= third
        else:
            low += third
    return high, np.sqrt(others + (diagonal - high) ** 2), bound(high)
