"""The eigenvalue test: can the chosen F and at most r free variables have a variance above T?

While T·I − Σ_FF ≻ 0, the support F ∪ J stays below T exactly when H_JJ ≻ 0, where

    H = T·I − Σ − Σ_·F (T·I − Σ_FF)⁻¹ Σ_F·

is the headroom of the free variables. Scaled to a unit diagonal it is I + C, with the coupling C.
If some v > 0 has the r − 1 largest |C_ij| v_j of each row sum to at most v_i, then every H_JJ is
diagonally dominant after scaling by v, which settles all J at once. Power steps find such a v.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.pca.support import top_sums

# Bounds, for each row, the sum of so many of its terms. It may overwrite them.
RowSums = Callable[[Floats, int], Floats]
_Singles = NDArray[np.float32]

POWER_STEPS = 4
LEAST_WEIGHT = 1e-9
# How many variables a step of `peel` removes: this share of them times the excess growth, capped.
PEEL_RATE = 0.7
MOST_PEELED = 0.05
# Twice the relative error of one operation in single precision.
ROUNDING = 1.2e-7
# A factorisation sees the signs but not r, so it pays only with this many variables per place.
FACTORISED_PER_PLACE = 4
# A node has at most as many children at once as have this many entries.
CHILDREN_WORK = 4_000_000
# Entries of the children that are screened together; more would not fit the cache.
_BATCH_ENTRIES = 80_000


def headroom(matrix: Floats, chosen: Ints, free: Ints, threshold: float) -> Floats | None:
    """Return H, or None if `chosen` reaches the threshold by itself."""
    if threshold == -np.inf:
        return None
    result = matrix.take(free, axis=0).take(free, axis=1)
    if len(chosen):
        rows = matrix.take(chosen, axis=0)
        values, vectors = np.linalg.eigh(rows.take(chosen, axis=1))
        if values[-1] >= threshold:
            return None
        pull = (vectors / np.sqrt(threshold - values)).T @ rows.take(free, axis=1)
        result += pull.T.copy() @ pull
    result.flat[:: len(free) + 1] -= threshold
    return np.negative(result, out=result)


def to_coupling(left: Floats) -> Floats:
    """Turn a headroom with a positive diagonal into C, in place."""
    scale = left.diagonal() ** -0.5
    left *= scale
    left *= scale[:, None]
    left.flat[:: len(left) + 1] = 0.0
    # Any size above 1 fails the test alike, and a huge one would overflow later.
    return left.clip(-2.0, 2.0, out=left)


def peel(
    coupling: Floats, room: int, weights: Floats, most: int, row_sums: RowSums = top_sums
) -> tuple[list[int], bool, Floats]:
    """Remove the weightiest variables until the test passes, or `most` are removed.

    Returns their positions in order, whether the rest passed, and the weights before any removal.
    """
    n = len(coupling)
    if n <= FACTORISED_PER_PLACE * room and _is_definite(coupling):
        return [], True, weights
    # Single precision sorts faster, and the rounding of a plain sum is easy to bound.
    kind: Any = np.float32 if row_sums is top_sums else np.float64
    sizes, present, weights = np.abs(coupling, dtype=kind), np.ones(n, kind), weights.astype(kind)
    removed: list[int] = []
    first, waited, doubt = weights, 0, ROUNDING * (room + 4)
    while True:
        sums = row_sums(sizes * weights, room - 1) * present
        worst = (sums / (weights + (1 - present))).max()
        if abs(worst - 1) <= doubt:
            passed = (row_sums(np.abs(coupling) * weights, room - 1) * present <= weights).all()
        else:
            passed = worst < 1
        if passed:
            return removed, True, first
        growth = float(sums @ weights) / float(weights @ weights)
        weights = sums / sums.max() + LEAST_WEIGHT * present
        if not removed:
            first = weights.copy()
        waited += 1
        # Below 1 the weights are at fault rather than the variables.
        if waited < POWER_STEPS and (growth < 0.99 or not most):
            continue
        if len(removed) == most:
            return removed, False, first
        share = min(PEEL_RATE * max(growth - 1, 0.0), MOST_PEELED)
        count = min(1 + int(share * (n - len(removed))), most - len(removed))
        heaviest = (-weights).argsort(kind="stable")[:count]
        removed += heaviest.tolist()
        present[heaviest] = weights[heaviest] = waited = 0


def screen(coupling: Floats, room: int, weights: Floats, count: int) -> dict[int, Floats]:
    """Test each of the first `count` variables as chosen, with only later ones free.

    Returns the positions that do not pass, each with weights for the variables after it.
    """
    single, start = coupling.astype(np.float32), weights.astype(np.float32)
    failed: dict[int, Floats] = {}
    first = 0
    while first < count:
        last = min(count, first + 1 + _BATCH_ENTRIES // (len(single) - first) ** 2)
        is_open, reached = _screen_batch(single[first:, first:], room, start[first:], last - first)
        for i in np.flatnonzero(is_open).tolist():
            failed[first + i] = reached[i, i + 1 :] + LEAST_WEIGHT
        first = last
    return failed


def _is_definite(coupling: Floats) -> bool:
    try:
        np.linalg.cholesky(coupling + np.eye(len(coupling)))
    except np.linalg.LinAlgError:
        return False
    return True


def _screen_batch(
    coupling: _Singles, room: int, start: _Singles, count: int
) -> tuple[Bools, Floats]:
    """Choosing variable j leaves the headroom I + C − c c', with c its column of C.

    This is the hot loop, so it runs in single precision. What fails only by the margin for
    rounding is tested again in double precision.
    """
    n, terms = len(coupling), room - 2
    later = np.arange(n) > np.arange(count)[:, None]
    columns = coupling[:count] * later
    diagonals = 1 - 1e-6 * room - 2e-7 * n - columns * columns
    is_open = diagonals.min(axis=1) <= 0
    reached = np.ones((count, n))
    if terms <= 0:
        return is_open, reached
    tested = np.flatnonzero(~is_open)
    columns, diagonals = columns[tested], diagonals[tested]
    inverses = later[tested] / diagonals
    sizes = np.einsum("ci,cj->cij", columns, columns)
    sizes -= coupling
    np.abs(sizes, out=sizes)
    sizes.reshape(len(tested), n * n)[:, :: n + 1] = 0
    weights = start * inverses
    for _ in range(POWER_STEPS):
        sums = top_sums(sizes * weights[:, None, :], terms) * inverses
        failing = (sums > weights).any(axis=1)
        is_open[tested] = failing
        reached[tested] = sums * np.sqrt(diagonals)
        # Another step can help only where the weights shrank on the whole.
        again = failing & (((sums - weights) * weights * diagonals).sum(axis=1) < 0)
        if not again.any():
            break
        weights = sums / sums.max(axis=1, keepdims=True).clip(1e-30) + 1e-9 * inverses
        if not again.all():
            tested, sizes, weights = tested[again], sizes[again], weights[again]
            diagonals, inverses = diagonals[again], inverses[again]
    return is_open, reached
