"""Affine functions of z that lie above √(base + weights·z) on all binary z.

For every α, the set X = {|x|² ≤ 1, x_i = 0 if z_i = 0} satisfies α·x ≤ √(Σ α_i² z_i). So each such
majorant, with weights α², is the right-hand side of a cut. Coordinates that are always on add their
weight to `base`. Every family takes one ball in each row of its arrays.
"""

from typing import NamedTuple

import numpy as np

from scipplugin._checks import Bools, Floats


class Majorant(NamedTuple):
    """constant + slopes·z, with one constant and one row of slopes for each ball."""

    constant: Floats
    slopes: Floats

    def at(self, z: Floats) -> Floats:
        return self.constant + np.einsum("ij,ij->i", self.slopes, z)


def root_gain(start: Floats, step: Floats) -> Floats:
    """Return √(start + step) − √start, without the cancellation of that difference."""
    return step / (np.sqrt(start + step) + np.sqrt(start) + 1e-300)


def sums_before(values: Floats) -> Floats:
    """Return the sums of each row's first 0, 1, ..., n entries."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    return sums


def sums_after(values: Floats) -> Floats:
    """Return the sums of each row without its first 0, 1, ..., n entries."""
    return sums_before(values[:, ::-1])[:, ::-1]


def sums_of_others(values: Floats) -> Floats:
    """Return each row's sum without each entry. Subtracting would lose the small entries."""
    return sums_before(values)[:, :-1] + sums_after(values)[:, 1:]


def tight_at(total: Floats, slopes: Floats, inside: Bools) -> Majorant:
    """Return the function with these slopes that equals √total at the point `inside`."""
    return Majorant(np.sqrt(total) - np.einsum("ij,ij->i", slopes, inside), slopes)
