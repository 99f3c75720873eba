"""The eigenvalue test: can F and at most r free variables have a variance above T?

While T·I − Σ_FF ≻ 0, the support F ∪ J stays below T exactly when T·I − M_JJ ≻ 0, where

    M = Σ + Σ_·F (T·I − Σ_FF)⁻¹ Σ_F·

on the free variables. The functions here work on the headroom H = T·I − M. Scaled to a unit
diagonal, H has off-diagonal entries of size B_ij. For any v > 0 and any J,

    H_JJ ⪰ diag(1 − ρ_i),  with ρ_i = Σ_{j in J} B_ij v_j / v_i,

so the r − 1 largest terms of each row decide for all J at once.
"""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.cuts.pca_support import top_sums

_POWER_STEPS = 4
_BISECTIONS = 7


@dataclass(frozen=True)
class Verdict:
    """`alive` marks the variables that may be in a support above T. `weights` is the last v."""

    alive: Bools
    weights: Floats


def headroom(matrix: Floats, chosen: Ints, free: Ints, threshold: float) -> Floats | None:
    """Return H on the free variables, or None if `chosen` reaches the threshold by itself."""
    if threshold <= 0:
        return None
    result = -matrix.take(free, axis=0).take(free, axis=1)
    result.flat[:: len(free) + 1] += threshold
    if len(chosen):
        values, vectors = np.linalg.eigh(matrix[chosen[:, None], chosen])
        if values[-1] >= threshold:
            return None
        pull = (vectors / np.sqrt(threshold - values)).T @ matrix[chosen[:, None], free]
        result -= pull.T @ pull
    return result


def examine(room_left: Floats, room: int, weights: Floats | None = None) -> Verdict:
    n = len(room_left)
    scale = room_left.diagonal() ** -0.5
    sizes = np.abs(room_left)
    sizes *= scale
    sizes *= scale[:, None]
    sizes.flat[:: n + 1] = 0.0
    v = np.ones(n)
    for _ in range(_POWER_STEPS):
        sums = top_sums(sizes * v, room - 1)
        if (sums <= v).all():
            return Verdict(np.zeros(n, bool), v)
        v = sums + 1e-9
    return Verdict(np.ones(n, bool), v)


def upper_bound(
    matrix: Floats, chosen: Ints, free: Ints, room: int, low: float, high: float
) -> float:
    """Return a bound of at most `high` on the variance, by bisection on T down towards `low`."""
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        left = headroom(matrix, chosen, free, middle)
        if left is not None and (left.diagonal() > 0).all() and not examine(left, room).alive.any():
            high = middle
        else:
            low = middle
    return high
