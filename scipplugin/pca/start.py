"""Good supports without a proof: truncated power iterations, greedy additions and swaps."""

from collections.abc import Callable, Iterator

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.pca.rows import SideRows
from scipplugin.pca.support import leading

# Says that the time is up. A support is then completed at once, and not improved.
Stop = Callable[[], bool]

_POWER_STEPS = 12
# Multiplications in one power step over all starts. Up to n = 1000, every column is a start.
_POWER_WORK = 10**9
_POLISHED_STARTS = 6
_SHIFT = 0.8
_MOST_SWAPS = 50
_MIN_GAIN = 1e-10


def start_supports(
    matrix: Floats, k: int, chosen: Ints, free: Ints, rows: SideRows, stop: Stop
) -> Iterator[Ints]:
    """Yield a few supports of at most `k` that hold `chosen` and otherwise lie in `free`."""
    yield improved(matrix, k, chosen, free, rows, stop)
    if len(chosen) < k < len(chosen) + len(free) and not stop():
        for ranked in _power_supports(matrix, k, chosen, free, stop):
            yield improved(matrix, k, chosen, free, rows, stop, ranked)
            if stop():
                return


def improved(
    matrix: Floats,
    k: int,
    chosen: Ints,
    free: Ints,
    rows: SideRows,
    stop: Stop,
    wanted: Ints | None = None,
) -> Ints:
    """Add to `chosen` the `wanted` variables that fit, fill up greedily, and swap while it pays."""
    support, left = chosen, free
    wishes = [] if wanted is None else wanted.tolist()
    while len(support) < k:
        left = left[rows.addable(support, left, k - len(support))]
        if not len(left):
            break
        if not wishes and stop():
            wishes = left[np.argsort(-additions(matrix, support, left))].tolist()
        wishes = np.extract(np.isin(wishes, left), wishes).tolist()
        # A long support is filled in batches, which keeps its eigenproblems few.
        batch = 1 if rows else min(k - len(support), 1 + len(support) // 16)
        if wishes:
            added = wishes[: 1 if rows else k - len(support)]
        else:
            added = left[np.argsort(-additions(matrix, support, left))[:batch]].tolist()
        support, left = np.concatenate([support, added]), np.setdiff1d(left, added)
    return _swapped(matrix, support, len(chosen), np.setdiff1d(free, support), rows, stop)


def additions(matrix: Floats, support: Ints, candidates: Ints) -> Floats:
    """Return a variance that the support reaches with each one candidate added."""
    variances = matrix[candidates, candidates]
    if not len(support):
        return variances
    value, vector = leading(matrix, support)
    return _larger_eigenvalue(value, variances, vector @ matrix[support[:, None], candidates])


def _larger_eigenvalue(first: Floats | float, second: Floats, coupling: Floats) -> Floats:
    return (first + second) / 2 + np.hypot((first - second) / 2, coupling)


def _swapped(
    matrix: Floats, support: Ints, kept: int, outside: Ints, rows: SideRows, stop: Stop
) -> Ints:
    """Make the best swap until none gains. The first `kept` variables stay."""
    if len(support) == kept or not len(outside):
        return support
    for _ in range(_MOST_SWAPS):
        if stop():
            break
        value, vector = leading(matrix, support)
        block = matrix[support[:, None], outside]
        # The variance of the vector without entry i, and its covariance with variable j.
        rest = np.maximum(1 - vector**2, 1e-4)
        variances = (value * (1 - 2 * vector**2) + vector**2 * matrix[support, support]) / rest
        coupling = (vector @ block - vector[:, None] * block) / np.sqrt(rest)[:, None]
        reached = _larger_eigenvalue(variances[:, None], matrix[outside, outside], coupling)
        reached[:kept] = -np.inf
        for row, slack in zip(rows.coefficients, rows.slack(support), strict=True):
            reached[row[outside] - row[support, None] > slack] = -np.inf
        i, j = np.unravel_index(np.argmax(reached), reached.shape)
        if reached[i, j] <= (value * (1 + _MIN_GAIN) if rows.allow(support) else -np.inf):
            break
        support[i], outside[j] = outside[j], support[i]
    return support


def _power_supports(matrix: Floats, k: int, chosen: Ints, free: Ints, stop: Stop) -> list[Ints]:
    """Return the free parts of the best supports, each by falling loading."""
    usable = np.concatenate([chosen, free])
    block = matrix[usable[:, None], usable]
    # A shift keeps the order of supports, and lets an iterate leave the one it has.
    block.flat[:: len(block) + 1] -= _SHIFT * block.diagonal().min()
    starts = max(_POLISHED_STARTS, _POWER_WORK // block.size)
    images = block[np.argsort(-np.einsum("ij,ij->i", block, block), kind="stable")[:starts]]
    for _ in range(_POWER_STEPS):
        sizes = np.abs(images)
        sizes[:, : len(chosen)] = np.inf
        supports = np.sort(np.argpartition(sizes, -k, axis=1)[:, -k:], axis=1)
        # Starts that have met stay together, so one of them is enough.
        distinct = list({support.tobytes(): i for i, support in enumerate(supports)}.values())
        supports = supports[distinct]
        entries = np.take_along_axis(images[distinct], supports, axis=1)
        entries /= np.maximum(np.linalg.norm(entries, axis=1, keepdims=True), 1e-150)
        vectors = np.zeros((len(supports), len(usable)))
        np.put_along_axis(vectors, supports, entries, axis=1)
        images = vectors @ block
        if stop():
            break
    best = np.argsort(-np.einsum("ij,ij->i", vectors, images), kind="stable")[:_POLISHED_STARTS]
    ranked = (supports[i][np.argsort(-np.abs(entries[i]), kind="stable")] for i in best)
    return [usable[support[support >= len(chosen)]] for support in ranked]
