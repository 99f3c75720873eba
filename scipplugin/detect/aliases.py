"""Variables that are fixed, or only another name for a · x + b, as conic formats make many."""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.detect.rows import LinearPart

_LONGEST_CHAIN = 4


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
    """An alias has no cost and no link, and no row but its own equation and those of its aliases.

    The bounds of an alias are passed on to the variable that it stands for.
    """
    size, rows = linear.size, linear.rows
    variable, slope, shift = np.arange(size + 1), np.ones(size + 1), np.zeros(size + 1)
    is_fixed, uses = linear.is_fixed, linear.uses.copy()
    is_plain = (linear.cost == 0) & ~(linear.is_integer | is_linked | is_fixed)
    pairs = rows.where(
        (rows.lengths == 2) & linear.is_equation & (rows.sums(is_fixed[rows.column]) == 0)
    )
    for _ in range(_LONGEST_CHAIN):
        is_spare = (is_plain & (uses == 1))[pairs.column]
        if not len(used := np.flatnonzero(is_spare[::2] | is_spare[1::2])):
            break
        own = 2 * used + is_spare[1::2][used]
        w, x = pairs.column[own], pairs.column[own ^ 1]
        a, b = -pairs.value[own ^ 1] / pairs.value[own], pairs.upper[used] / pairs.value[own]
        linear.pass_bounds(w, x, a, b)
        step, factor, offset = np.arange(size + 1), np.ones(size + 1), np.zeros(size + 1)
        step[w], factor[w], offset[w] = x, a, b
        shift += slope * offset[variable]
        variable, slope = step[variable], slope * factor[variable]
        uses -= np.bincount(x, minlength=size)
        pairs = pairs.where(np.bincount(used, minlength=len(pairs)) == 0)
    fixed = np.flatnonzero(is_fixed)
    slope[fixed], shift[fixed] = 0.0, linear.stated[2 * fixed]
    return Aliases(variable, slope, shift)
