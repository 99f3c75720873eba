"""Variables that are fixed, or only another name for a · x + b, as conic formats make many."""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.detect.rows import LinearPart


@dataclass(frozen=True, eq=False)
class Aliases:
    """Each w is slope[w] · variable[w] + shift[w]. The last stands for the number 1."""

    variable: Ints
    slope: Floats
    shift: Floats

    @property
    def is_alias(self) -> Bools:
        return self.variable != np.arange(len(self.variable))


def find_aliases(linear: LinearPart, is_linked: Bools) -> Aliases:
    """An alias has no cost and no link, and the equation that defines it is its only row."""
    size, rows = linear.size, linear.rows
    variable, slope, shift = np.arange(size + 1), np.ones(size + 1), np.zeros(size + 1)
    pairs = rows.where((rows.lengths == 2) & linear.is_equation)
    columns, values = pairs.column.reshape(-1, 2), pairs.value.reshape(-1, 2)
    is_fixed = linear.is_fixed
    is_spare = (linear.uses == 1) & (linear.cost == 0) & ~(linear.is_integer | is_linked | is_fixed)
    own, which = np.arange(len(pairs)), is_spare[columns[:, 1]].astype(int)
    w, x = columns[own, which], columns[own, 1 - which]
    a, b = -values[own, 1 - which] / values[own, which], pairs.upper / values[own, which]
    # A lot, w = size · z, is a switched variable in its own right.
    kept = is_spare[w] & ~is_fixed[x] & (~linear.is_binary[x] | ((a == 1) & (b == 0)))
    variable[w[kept]], slope[w[kept]], shift[w[kept]] = x[kept], a[kept], b[kept]
    fixed = np.flatnonzero(is_fixed)
    slope[fixed], shift[fixed] = 0.0, linear.stated[2 * fixed]
    return Aliases(variable, slope, shift)
