"""Variables u ≥ |y| of a switched y, where nothing is lost if u = |y|."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin.relaxation.presolve.short_rows import ShortRows
from scipplugin.relaxation.presolve.statement import Statement


class Absolute(NamedTuple):
    """The `rows` say max(rising · y, −falling · y) ≤ variable ≤ most.

    If it is idle, it has no cost and no other row.
    """

    variable: int
    y: int
    rising: float
    falling: float
    most: float
    rows: list[int]
    is_idle: bool


@dataclass(frozen=True, eq=False)
class Absolutes:
    found: list[Absolute]

    def apply(self, point: Floats) -> None:
        for each in self.found:
            point[each.variable] = max(each.rising * point[each.y], -each.falling * point[each.y])


def absolutes_of(
    y: int, statement: Statement, short: ShortRows, is_plain: Bools
) -> Iterator[Absolute]:
    z = int(statement.switch[y])
    for u in sorted({x for row in short.of(y) for x in short.terms[row]}):
        may_fall = statement.cost[u] >= 0 >= statement.lower[u] and short.down_locks[u] == 2
        if not (may_fall and is_plain[u] and statement.switch[u] in (-1, z)):
            continue
        pair, links = short.within(u, y), short.within(u, z)
        sides = {side for row in pair for side in short.sides[row]}
        if statement.is_integer[u] or len(pair) != 2 or sides - {-math.inf, math.inf} != {0}:
            continue
        (rising, top), (falling, _) = (short.range_of(u, pair, {y: sign}) for sign in (1, -1))
        off, on = (short.range_of(u, links, {z: value})[1] for value in (0, 1))
        most = min(on, statement.upper[u])
        if min(rising, falling, most) > 0 and off >= 0 and top == math.inf:
            is_idle = not statement.cost[u] and short.uses[u] == len(pair + links)
            yield Absolute(u, y, rising, falling, most, pair + links, bool(is_idle))


def fold_absolute(each: Absolute, statement: Statement, short: ShortRows) -> None:
    """Pass its bound on to y, and drop its rows. Unless idle, it must then be substituted."""
    statement.upper[each.y] = np.minimum(statement.upper[each.y], each.most / each.rising)
    statement.lower[each.y] = np.maximum(statement.lower[each.y], -each.most / each.falling)
    short.drop(each.rows)
    u = each.variable
    statement.lower[u], statement.upper[u], statement.switch[u] = 0.0, 0.0, -1
