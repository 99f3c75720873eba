"""Lifted cover inequalities, the closed-form facets of P(α) over a knapsack that have no x in them.

A cover C is a set that does not fit, so Σ_C z ≤ |C| − 1. The other coefficients are those of
Letchford and Souli: cap the sizes in C at the level at which they just fill the room, and give each
item the greatest number of the largest capped sizes whose sum is below its own size.
"""

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.cuts.balls import FRACTIONAL


def knapsack_cuts(sizes: Floats, room: float, z: Floats) -> list[tuple[Floats, float]]:
    """Return the coefficients and the limits of some cuts that z may violate."""
    used = np.flatnonzero((z > FRACTIONAL) & (sizes > 0))
    if sizes[used].sum() <= room:
        return []
    cuts = []
    for keys in (-z[used], (1 - z[used]) / sizes[used], -z[used] * sizes[used]):
        order = used[np.lexsort((-sizes[used], keys))]
        cover = order[: np.searchsorted(np.cumsum(sizes[order]), room, "right") + 1]
        if sizes[cover].sum() > room:
            cuts.append((lifted_cover(sizes, room, cover), len(cover) - 1.0))
    return cuts


def lifted_cover(sizes: Floats, room: float, cover: Ints) -> Floats:
    """Return the coefficients of the inequality whose limit is |cover| − 1."""
    falling = -np.sort(-sizes[cover])
    after = falling.sum() - np.cumsum(falling)
    cap = np.max((room - after) / np.arange(1, len(cover) + 1))
    # Rounding must never count an item as larger than a sum that it equals.
    steps = np.cumsum(np.minimum(falling, cap)) * (1 + 1e-9)
    coefficients = np.searchsorted(steps, sizes).astype(float)
    coefficients[cover] = np.maximum(coefficients[cover], 1.0)
    return coefficients
