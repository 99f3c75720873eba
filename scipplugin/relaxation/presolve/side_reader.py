"""Finds the long and the short side of a weight, in the ways that people write them."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Bools
from scipplugin.relaxation.presolve.short_rows import ShortRows
from scipplugin.relaxation.presolve.statement import Statement


class Side(NamedTuple):
    """A variable in [least, most] while its switch is on, which adds `slope` times itself to y.

    It is -1 if the model has none.
    """

    switch: int
    slope: float
    least: float = 0.0
    most: float = math.inf
    variable: int = -1


Pair = tuple[Side, Side]


class SideReader:
    """Drops the rows that a pair replaces. `unused` has dropped switches with their sides."""

    def __init__(self, statement: Statement, short: ShortRows, is_plain: Bools) -> None:
        self._statement, self._short, self._is_member = statement, short, statement.is_member
        self._may_be_part = is_plain & ~statement.is_integer & (statement.lower >= 0)
        self._is_binary = statement.is_integer & (statement.lower >= 0) & (statement.upper <= 1)
        self._is_binary &= statement.switch < 0
        self.unused: list[tuple[int, int, int]] = []

    def pair_of(self, y: int) -> Pair | None:
        return self._by_difference(y) or self._by_binaries(y)

    def _by_difference(self, y: int) -> Pair | None:
        """Read y = p − n, where p and n are never on together or gain nothing by it."""
        statement, short, held = self._statement, self._short, int(self._statement.switch[y])
        for row in short.of(y):
            terms = short.terms[row]
            slopes = sorted((-value / terms[y], x) for x, value in terms.items() if x != y)[::-1]
            if len(slopes) != 2 or short.sides[row] != (0, 0) or slopes[0][0] * slopes[1][0] > 0:
                continue
            (up, p), (down, n) = slopes
            a, b = (held if z < 0 else z for z in statement.switch[[p, n]].tolist())
            may_fall = short.down_locks[[p, n]].max() == 1 and not statement.lower[[p, n]].any()
            may_fall &= statement.cost[p] / up >= statement.cost[n] / down
            is_exclusive = a != b and not short.admits({a: 1, b: 1})
            is_apart = self._may_be_part[[p, n]].all() and (may_fall or is_exclusive)
            least, most = statement.lower[[p, n]], statement.upper[[p, n]]
            fits = least[0] * up <= statement.upper[y] and least[1] * down >= statement.lower[y]
            if is_apart and fits and (a == b == held or self._unlink(held, a, b)):
                self._may_be_part[[p, n]] = False
                short.drop([row])
                return Side(a, up, least[0], most[0], p), Side(b, down, least[1], most[1], n)
        return None

    def _by_binaries(self, y: int) -> Pair | None:
        """Read rows by which y is positive only with one binary, and negative only with another."""
        statement, short, held = self._statement, self._short, int(self._statement.switch[y])
        near = {x for row in short.of(y) for x in short.terms[row] if self._is_binary[x]} - {held}
        for a, b in itertools.permutations(sorted(near), 2) if len(near) <= 4 else ():
            rows = short.within(y, a, b)
            ranges = [short.range_of(y, rows, {a: i, b: j}) for j in (0, 1) for i in (0, 1)]
            long, sold, both = np.clip(ranges[1:], statement.lower[y], statement.upper[y]).tolist()
            if ranges[0] != (0, 0) or not (0 <= long[0] < long[1] and sold[0] < sold[1] <= 0):
                continue
            if not self._unlink(held, a, b):
                return None
            is_plain = long[0] == sold[1] == 0 and both == [sold[0], long[1]]
            if is_plain or not short.admits({a: 1, b: 1}):
                short.drop(rows)
                return Side(a, 1.0, *long), Side(b, -1.0, -sold[1], -sold[0])
            return Side(a, 1.0), Side(b, -1.0)
        return None

    def _unlink(self, held: int, a: int, b: int) -> bool:
        """Return whether the sides' switches make y's own needless. Drop that if it is unused."""
        statement, short = self._statement, self._short
        if len({held, a, b}) < 3:
            return False
        corners = itertools.product((0, 1), repeat=3)
        admitted = {c for c in corners if short.admits(dict(zip((held, a, b), c, strict=True)))}
        rows = short.within(held, a, b)
        is_free = statement.lower[held] < statement.upper[held] and not statement.cost[held]
        is_free &= short.uses[held] == len(rows) + 1 and not self._is_member[held]
        admits_both = (1, 1, 1) in admitted or not short.admits({a: 1, b: 1})
        if is_free and admits_both and admitted >= {(0, 0, 0), (1, 1, 0), (1, 0, 1)}:
            short.drop(rows)
            self.unused.append((held, a, b))
            return True
        return admitted.isdisjoint({(0, 1, 0), (0, 0, 1), (0, 1, 1)})
