"""What a family is asked to separate: some balls, each with its α chosen, at a point z."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Bools, Floats

FRACTIONAL = 1e-6
_MOST_LEVELS = 12
_WIDEST_ROUNDED = 100


class Knapsacks(NamedTuple):
    """sizes·z ≤ room for each ball. Sizes are at least 0, and a ball without a row has only 0."""

    sizes: Floats
    rooms: Floats


@dataclass(frozen=True, eq=False)
class Balls:
    """One function √(base + weights·z) in each row. Families get the weights in falling order.

    Attributes
    ----------
    most_sets : how many sets S a family with one inequality for each may try.
    knapsacks : what is known of Z. A majorant need hold only at the binary z that meet it.
    should_stop : tells a slow family to make do with what it has.
    """

    weights: Floats
    base: Floats
    z: Floats
    most_sets: int = 3
    knapsacks: Knapsacks | None = None
    should_stop: Callable[[], bool] = bool

    def knapsack(self, row: int) -> tuple[Floats, float]:
        """Return one ball's sizes and room."""
        if self.knapsacks is None:
            return np.zeros(self.weights.shape[1]), np.inf
        return self.knapsacks.sizes[row], float(self.knapsacks.rooms[row])

    @cached_property
    def with_sets(self) -> tuple[Floats, Floats, Bools]:
        """The weights, the base and a mask S, with a layer of rows for each set to try."""
        sets = _sets(self.z * (self.weights > 0), self.most_sets)
        weights, base = (np.concatenate([part] * len(sets)) for part in (self.weights, self.base))
        return weights, base, sets.reshape(weights.shape)


def _sets(z: Floats, most: int) -> Bools:
    """Return at most `most` masks for each ball, the level sets of `z` first."""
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
    fractional = np.where((z > FRACTIONAL) & (z < 1 - FRACTIONAL), z, 1 - FRACTIONAL)
    counts = np.count_nonzero(fractional < 1 - FRACTIONAL, axis=1) + 1
    wanted = min(most, int(counts.max()))
    ranks = ((np.arange(wanted) + 0.5)[:, None] * counts / wanted).astype(np.intp)
    rising = np.sort(np.column_stack([fractional, np.full(len(z), 1 - FRACTIONAL)]), axis=1)
    return rising[np.arange(len(z)), ranks]
