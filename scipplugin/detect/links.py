"""Proves that a variable has one value, mostly zero, wherever one or two binaries are off."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from scipplugin.detect.halves import Halves, declared_halves, direct_halves
from scipplugin.detect.rows import LinearPart
from scipplugin.detect.snapshot import Snapshot
from scipplugin.handler.arrays import positions

# The longest row through which a link is passed on, as in x = long − short.
_LONGEST_CHAINED_ROW = 4
# Of the many limits that a variable may have, only the first few are combined with others.
_MOST_OPTIONS = 3
# Two limits on a value other than zero may differ by this much, relatively, from rounding.
_ROUNDING = 1e-14

Literals = tuple[int, ...]


class Switch(NamedTuple):
    """A variable is `value` where all the literals hold.

    There are none if it is semicontinuous or counted by a cardinality constraint.
    """

    literals: Literals
    value: float
    needs_equation: bool = False


class _Limit(NamedTuple):
    value: float
    literals: Literals
    needs_equation: bool = False


class Links:
    """Finds the switches of variables, from a limit on x and one on −x that meet.

    Attributes
    ----------
    products : the nonlinear constraints that are links.
    is_declared : the variables that something other than a row switches.
    is_direct : those that are switched with no other variable in between.
    """

    def __init__(self, snapshot: Snapshot, linear: LinearPart) -> None:
        self._linear = linear
        declared, self.products = declared_halves(snapshot, linear)
        self._halves = halves = direct_halves(linear, declared)
        self._starts = np.searchsorted(halves.half, np.arange(2 * linear.size + 1))
        self._found: dict[int, Switch | None] = {
            x: Switch((), 0.0) for x in snapshot.sparse if not linear.is_binary[x]
        }
        self._found.update(_direct_switches(halves, linear))
        self.is_direct = np.zeros(linear.size, bool)
        self.is_direct[list(self._found)] = True
        self.is_declared = np.zeros(linear.size, bool)
        self.is_declared[[*snapshot.sparse, *(declared.half // 2).tolist()]] = True
        self._is_limited = np.diff(self._starts[::2]) > 0
        rows = linear.rows
        has_source = rows.sums((self._is_limited | linear.is_binary)[rows.column]) > 0
        self._passes_on = has_source & (rows.lengths <= _LONGEST_CHAINED_ROW)
        self._is_near = self._is_limited.copy()
        self._is_near[rows.column[self._passes_on[rows.row]]] = True
        # SCIP linearises products of binaries, which is better than any cut of ours.
        self._is_near &= ~linear.is_binary
        self._options: dict[int, list[_Limit]] = {}

    def switch(self, x: int) -> Switch | None:
        if x not in self._found:
            self._found[x] = self._chained_switch(x) if self._is_near[x] else None
        return self._found[x]

    def has_own_switch(self, x: int) -> bool:
        """Whether x is switched, and not merely equal to something that is."""
        switch = self.switch(x)
        return switch is not None and not switch.needs_equation

    def sides_held_to_zero(self, x: int) -> int:
        """Return for how many of x and −x some binary brings the limit down to zero."""
        if not self._is_near[x]:
            return 0
        return sum(
            any(limit.value == 0 and limit.literals for limit in self._limits(half))
            for half in (2 * x, 2 * x + 1)
        )

    def _chained_switch(self, x: int) -> Switch | None:
        above, below = _by_value(self._limits(2 * x), 1), _by_value(self._limits(2 * x + 1), -1)
        found = []
        for key in above.keys() & below.keys():
            for upper, lower in itertools.product(above[key], below[key]):
                if literals := _together(upper.literals, lower.literals):
                    needs_equation = upper.needs_equation or lower.needs_equation
                    found.append(Switch(literals, upper.value if key else 0.0, needs_equation))
        return min(
            found, key=lambda s: (s.value != 0, len(s.literals), s.needs_equation, s), default=None
        )

    def _limits(self, half: int) -> list[_Limit]:
        linear, x = self._linear, half // 2
        always = linear.implied.item(half)
        found = [_Limit(always, ()), *self._direct(half)]
        own = linear.rows_of(x)
        for row in map(linear.row, own[self._passes_on[own]].tolist()):
            terms = dict(zip(row.columns.tolist(), row.values.tolist(), strict=True))
            pivot = terms.pop(x)
            side = 1 if (pivot > 0) == (half % 2 == 0) else -1
            if (limit := row.upper if side > 0 else -row.lower) == math.inf:
                continue
            options = [self._options_of(2 * y + (side * a > 0)) for y, a in terms.items()]
            sizes = list(map(abs, terms.values()))
            for choice in itertools.product(*options):
                if literals := _together(*(option.literals for option in choice)):
                    gains = (a * option.value for a, option in zip(sizes, choice, strict=True))
                    if (value := math.fsum([limit, *gains]) / abs(pivot)) < always:
                        found.append(_Limit(value, literals, row.lower == row.upper))
        return found

    def _options_of(self, half: int) -> list[_Limit]:
        """Return the limits of a half that a row may pass on."""
        if half not in self._options:
            if self._linear.is_binary[half // 2]:
                # z ≤ 1, and z ≤ 0 where it is 0; −z ≤ 0, and −z ≤ −1 where it is 1.
                options = [_Limit(1.0 - half % 2, ()), _Limit(-float(half % 2), (half,))]
            else:
                always = self._linear.stated.item(half)
                options = [_Limit(always, ())] if always < math.inf else []
                options += sorted(self._direct(half), key=lambda o: o.value != 0)[:_MOST_OPTIONS]
            self._options[half] = options
        return self._options[half]

    def _direct(self, half: int) -> list[_Limit]:
        own = slice(self._starts[half], self._starts[half + 1])
        pairs = zip(
            self._halves.limit[own].tolist(), self._halves.literal[own].tolist(), strict=True
        )
        return [_Limit(limit, (literal,)) for limit, literal in pairs]


def _direct_switches(halves: Halves, linear: LinearPart) -> dict[int, Switch]:
    half, literal, limit = halves
    width = 2 * linear.size
    partner = positions(half * width + literal, (half ^ 1) * width + literal)
    opposite = np.minimum(np.append(limit, np.inf)[partner], linear.implied[half ^ 1])
    is_zero = (limit <= 0) & (opposite <= 0)
    meets = is_zero | (np.abs(limit + opposite) <= _ROUNDING * np.abs(limit))
    meets &= ~linear.is_binary[half // 2]
    value = np.where(is_zero, 0.0, np.where(half % 2, -limit, limit))[meets]
    x, literal = half[meets] // 2, literal[meets]
    # Of several switches, a variable's own says more than one that its group shares.
    shared = np.bincount(np.unique(x * width + literal) % width, minlength=width)[literal]
    order = np.lexsort((shared, value != 0, x))
    best = order[np.diff(x[order], prepend=-1) != 0]
    keys = list(zip(literal[best].tolist(), value[best].tolist(), strict=True))
    switches = {key: Switch(key[:1], key[1]) for key in set(keys)}
    return dict(zip(x[best].tolist(), map(switches.__getitem__, keys), strict=True))


def _together(*conditions: Literals) -> Literals:
    """Return the joint condition if a form can hold it: one literal, or two binaries at 0."""
    literals = sorted(set().union(*conditions))
    fits = len(literals) == 1 or (len(literals) == 2 and not literals[0] % 2 + literals[1] % 2)
    return tuple(literals) if fits else ()


def _by_value(limits: list[_Limit], sign: int) -> dict[float, list[_Limit]]:
    """Group limits on sign · x by the value that they could pin x to."""
    groups: dict[float, list[_Limit]] = defaultdict(list)
    for limit in sorted(limits, key=lambda each: (len(each.literals), each.needs_equation)):
        if limit.value < math.inf:
            keys = {float(f"{sign * limit.value:.13e}"), *([0.0] if limit.value <= 0 else [])}
            for key in keys:
                if len(groups[key]) < _MOST_OPTIONS**2:
                    groups[key].append(limit)
    return groups
