"""Picks, for each ball, the majorant of the chosen families that is lowest at a point."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from scipplugin._checks import Ints
from scipplugin.cuts.balls import Balls
from scipplugin.cuts.families import MAJORANTS
from scipplugin.cuts.majorant import Majorant

# The stronger families come first, and rounding must not take a tie from them.
NAMES = (*reversed(MAJORANTS), "gradient")
_TIE = 1e-10


def lowest_majorant(given: Balls, families: Collection[str]) -> tuple[Majorant, Ints]:
    """Return the majorants, and each one's family as a position in `NAMES`.

    The weights may be in any order. Where no chosen family does better, the result is the constant
    √(base + Σ weights) of the plain tangent, "gradient".
    """
    count, size = given.weights.shape
    row = np.arange(count)
    order = np.argsort(-given.weights, axis=1) + size * row[:, None]
    balls = replace(given, weights=given.weights.take(order), z=given.z.take(order))
    if known := given.knapsacks:
        balls = replace(balls, knapsacks=known._replace(sizes=known.sizes.take(order)))

    candidates = [
        (number, cut)
        for number, name in enumerate(NAMES[:-1])
        if name in families
        for cut in MAJORANTS[name](balls)
    ]
    whole = np.sqrt(balls.base + balls.weights.sum(axis=1))
    candidates.append((len(NAMES) - 1, Majorant(whole, 0 * balls.weights)))

    constants = np.concatenate([cut.constant for _, cut in candidates]).reshape(-1, count)
    slopes = np.concatenate([cut.slopes for _, cut in candidates]).reshape(-1, count, size)
    family = np.array([n for n, cut in candidates for _ in range(len(cut.constant) // count)])
    values = constants + np.einsum("cij,ij->ci", slopes, balls.z)
    best = np.argmin(values + _TIE * family[:, None] * whole, axis=0)
    unsorted = np.empty_like(balls.weights)
    unsorted.put(order, slopes[best, row])
    return Majorant(constants[best, row], unsorted), family[best]
