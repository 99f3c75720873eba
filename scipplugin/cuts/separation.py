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
_MOST_LEVELS = 12
_WIDEST_ROUNDED = 100
# Rounding must not take a tie from the family that comes first in NAMES.
_TIE = 1e-10


def lowest_majorant(
    weights: Floats, base: Floats, z: Floats, families: Collection[str], most_sets: int = 3
) -> tuple[Majorant, Ints]:
    """Return the majorants, and each one's family as a position in `NAMES`.

    At most `most_sets` sets S are tried, the level sets of `z` first. Where no chosen family does
    better, the result is the constant √(base + Σ weights) of the plain tangent, "gradient".
    """
    balls, size = weights.shape
    row = np.arange(balls)
    order = np.argsort(-weights, axis=1) + size * row[:, None]
    weights, z = weights.take(order), z.take(order)

    candidates: list[tuple[str, Majorant]] = []
    if chosen := [name for name in SET_FAMILIES if name in families]:
        sets = _sets(z * (weights > 0), most_sets)
        inside = sets.reshape(-1, size)
        stacked = np.concatenate([weights] * len(sets)), np.concatenate([base] * len(sets))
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


def _sets(z: Floats, most: int) -> Bools:
    """Return at most `most` masks for each ball."""
    sets = z >= _levels(z, min(most, _MOST_LEVELS))[:, :, None]
    if most <= _MOST_LEVELS or z.shape[1] > _WIDEST_ROUNDED:
        return sets
    # The room that is left goes to every way of rounding the most fractional z.
    count = min((most - _MOST_LEVELS).bit_length() - 1, z.shape[1])
    nearest_half = np.argsort(np.abs(z - 0.5), axis=1, kind="stable")[None, :, :count]
    roundings = np.repeat((z > 0.5)[None], 2**count, axis=0)
    patterns = (np.arange(2**count)[:, None, None] >> np.arange(count)) & 1
    np.put_along_axis(roundings, nearest_half, patterns > 0, axis=2)
    return np.concatenate([sets, roundings])


def _levels(z: Floats, most: int) -> Floats:
    """Return each ball's thresholds for its level sets, or for `most` of them, spread out."""
    fractional = np.where((z > _FRACTIONAL) & (z < 1 - _FRACTIONAL), z, 1 - _FRACTIONAL)
    counts = np.count_nonzero(fractional < 1 - _FRACTIONAL, axis=1) + 1
    wanted = min(most, int(counts.max()))
    ranks = ((np.arange(wanted) + 0.5)[:, None] * counts / wanted).astype(np.intp)
    rising = np.sort(np.column_stack([fractional, np.full(len(z), 1 - _FRACTIONAL)]), axis=1)
    return rising[np.arange(len(z)), ranks]
