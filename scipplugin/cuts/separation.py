"""Picks, for each ball, the majorant of the chosen families that is lowest at a point."""

from collections.abc import Callable, Collection

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.cuts.lifted import lifted_a, lifted_b
from scipplugin.cuts.majorant import Majorant
from scipplugin.cuts.perspective import aggregated
from scipplugin.cuts.submodular import submodular_a, submodular_b

SetFamily = Callable[[Floats, Floats, Bools], Majorant]

# Families with one inequality for each set S. They get the weights in falling order.
SET_FAMILIES: dict[str, tuple[SetFamily, ...]] = {
    "lifted": (lifted_a, lifted_b),
    "submodular": (submodular_a, submodular_b),
}
NAMES = (*SET_FAMILIES, "perspective", "gradient")

_FRACTIONAL = 1e-6
# Rounding must not take a tie from the family that comes first in NAMES.
_TIE = 1e-10


def lowest_majorant(
    weights: Floats, base: Floats, z: Floats, families: Collection[str], most_sets: int = 3
) -> tuple[Majorant, Ints]:
    """Return the majorants, and each one's family as a position in `NAMES`.

    The sets S are the level sets of `z`, at most `most_sets` of them. Where no chosen family does
    better, the result is the constant √(base + Σ weights) of the plain tangent, "gradient".
    """
    balls, size = weights.shape
    row = np.arange(balls)
    order = np.argsort(-weights, axis=1) + size * row[:, None]
    weights, z = weights.take(order), z.take(order)

    candidates: list[tuple[str, Majorant]] = []
    if chosen := [name for name in SET_FAMILIES if name in families]:
        levels = _levels(z[weights > 0], most_sets)
        inside = (z >= levels[:, None, None]).reshape(-1, size)
        stacked = np.concatenate([weights] * len(levels)), np.concatenate([base] * len(levels))
        candidates += [
            (name, cut(*stacked, inside)) for name in chosen for cut in SET_FAMILIES[name]
        ]
    if "perspective" in families:
        candidates.append(("perspective", aggregated(weights, base, z)))
    candidates.append(("gradient", Majorant(np.sqrt(base + weights.sum(axis=1)), 0 * weights)))

    constants = np.concatenate([cut.constant for _, cut in candidates]).reshape(-1, balls)
    slopes = np.concatenate([cut.slopes for _, cut in candidates]).reshape(-1, balls, size)
    family = np.array(
        [NAMES.index(name) for name, cut in candidates for _ in range(len(cut.constant) // balls)]
    )
    values = constants + np.einsum("cij,ij->ci", slopes, z)
    best = np.argmin(values + _TIE * family[:, None] * constants[-1], axis=0)
    unsorted = np.empty_like(weights)
    unsorted.put(order, slopes[best, row])
    return Majorant(constants[best, row], unsorted), family[best]


def _levels(z: Floats, most: int) -> Floats:
    """Return the thresholds that give the different level sets, or `most` of them, spread out."""
    levels = np.append(np.unique(z[(z > _FRACTIONAL) & (z < 1 - _FRACTIONAL)]), 1 - _FRACTIONAL)
    return levels if len(levels) <= most else (np.arange(most) + 0.5) / most
