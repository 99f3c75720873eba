"""Gives each side of a weight that has a long and a short binary a variable of its own.

With y = p − n and Q = R + D, the quadratic becomes (p − n)'R(p − n) + Σ D(p² + n²). That is exact
where p·n = 0, and larger elsewhere. Each side then has its own perspective, and the rows that
linked y to the binaries are gone. No later split can exceed this D, so it is bought at once.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.diagonal import DiagonalSplitter
from scipplugin.relaxation.presolve.statement import Square, Statement, merged
from scipplugin.relaxation.problem import Rows
from scipplugin.relaxation.splits import cheap_diagonal

_LARGEST_DENSE, _LARGEST_FOR_THE_BEST_DIAGONAL = 1500, 400


class _Side(NamedTuple):
    """`row` says that y / slope is at most `variable`, or where that is -1, at most `switch`."""

    row: int
    switch: int
    slope: float
    variable: int = -1


@dataclass(frozen=True, eq=False)
class Sides:
    """y = Σ slopes · parts, and each binary of `held` is on where one of its `either` is."""

    y: Ints
    parts: Ints
    slopes: Floats
    held: Ints
    either: Ints

    def apply(self, point: Floats) -> None:
        point[self.y] = (self.slopes * point[self.parts]).sum(axis=1)
        point[self.held] = point[self.either].max(axis=1)


def split_sides(statement: Statement) -> Sides | None:
    """The links must have been folded. Return None if nothing has changed."""
    squares = [*statement.squares.values(), *(square for _, square in statement.objective)]
    is_member = np.zeros(statement.size, dtype=bool)
    for square in squares:
        is_member[square.members] = True
    is_signed = (statement.lower < 0) & (statement.upper > 0) & (statement.switch >= 0)
    is_signed &= is_member & ~statement.is_integer
    if not is_signed.any() or any(
        len(s.matrix) > _LARGEST_DENSE for s in squares if s.matrix.ndim > 1
    ):
        return None
    reader = _ShortRows(statement, is_member)
    found = {y: pair for y, pair in reader.pairs(is_signed).items() if reader.unlink(y, pair)}
    if not found:
        return None
    y, pairs = np.array([*found]), list(found.values())
    statement.drop_rows(np.isin(np.arange(len(statement.rows)), [s.row for p in pairs for s in p]))
    parts, slopes = _parts(statement, y, pairs)
    unused = np.array(reader.unused, dtype=np.intp).reshape(-1, 3)
    sides = Sides(y, parts, slopes, unused[:, 0], unused[:, 1:])
    _substitute(statement, sides)
    return sides


class _ShortRows:
    """Reads the linear rows of up to three variables. `unused` has switches with their sides."""

    def __init__(self, statement: Statement, is_member: Bools) -> None:
        self._statement, self._is_member, rows = statement, is_member, statement.rows
        self._is_binary = statement.is_integer & (statement.lower >= 0) & (statement.upper <= 1)
        self._is_binary &= (statement.switch < 0) & ~is_member
        users = np.append(rows.column, statement.switch[statement.switch >= 0])
        self._uses = np.bincount(users, minlength=statement.size)
        self._terms: dict[int, dict[int, float]] = {}
        own = ((rows.lengths <= 3) & statement.is_linear)[rows.row]
        for row, column, value in zip(
            rows.row[own].tolist(), rows.column[own].tolist(), rows.value[own].tolist(), strict=True
        ):
            self._terms.setdefault(row, {})[column] = value
        self._row_on = {frozenset(terms): row for row, terms in self._terms.items()}
        self.unused: list[tuple[int, int, int]] = []

    def pairs(self, is_signed: Bools) -> dict[int, tuple[_Side, _Side]]:
        sides: dict[tuple[int, bool], _Side] = {}
        for row, terms in self._terms.items():
            for y in filter(is_signed.__getitem__, terms):
                for side in self._sides(row, y):
                    sides.setdefault((y, side.slope > 0), side)
        return {
            y: (long, short)
            for (y, is_long), long in sides.items()
            if is_long and (short := sides.get((y, False)))
            if long.row == short.row or long.variable == short.variable == -1
        }

    def _sides(self, row: int, y: int) -> Iterator[_Side]:
        """Read y ≤ Ma, y ≥ −Mb, or y = p − n where p and n are never on together."""
        statement, terms = self._statement, self._terms[row]
        lower, upper = statement.rows.lower[row], statement.rows.upper[row]
        slopes = {x: -value / terms[y] for x, value in terms.items() if x != y}
        others = list(slopes)
        if len(others) == 1 and self._is_binary[z := others[0]]:
            if (lower, upper) == ((-np.inf, 0) if terms[z] < 0 else (0, np.inf)):
                yield _Side(row, z, slopes[z])
        elif len(others) == 2 and lower == upper == 0 and np.prod([*slopes.values()]) < 0:
            a, b = statement.switch[others].tolist()
            is_part = (statement.lower[others] >= 0) & ~self._is_member[others]
            ends = [statement.upper[y] if slopes[x] > 0 else statement.lower[y] for x in others]
            is_part &= statement.lower[others] <= np.divide(ends, [*slopes.values()])
            is_part &= ~statement.is_integer[others]
            if is_part.all() and not self._admits({a: 1, b: 1}):
                # A variable is a part of one y at most.
                self._is_member[others] = True
                yield from (
                    _Side(row, z, slopes[x], x) for x, z in zip(others, (a, b), strict=True)
                )

    def _admits(self, values: dict[int, int]) -> bool:
        """Whether the row on just these variables, if there is one, allows these values."""
        if (row := self._row_on.get(frozenset(values))) is None or len(values) < 2:
            return True
        activity = sum(value * values[x] for x, value in self._terms[row].items())
        rows = self._statement.rows
        return bool(rows.lower[row] - 1e-9 <= activity <= rows.upper[row] + 1e-9)

    def unlink(self, y: int, pair: tuple[_Side, _Side]) -> bool:
        """Return whether the two sides make y's own switch needless. Drop it if it is unused."""
        statement, (a, b) = self._statement, (side.switch for side in pair)
        held = int(statement.switch[y])
        if len({held, a, b}) < 3 or (row := self._row_on.get(frozenset((held, a, b)))) is None:
            return False
        corners = itertools.product((0, 1), repeat=3)
        admitted = {c for c in corners if self._admits(dict(zip((held, a, b), c, strict=True)))}
        is_free = statement.lower[held] < statement.upper[held] and not statement.cost[held]
        is_free &= self._uses[held] == 2 and not self._is_member[held]
        admits_both = (1, 1, 1) in admitted or not self._admits({a: 1, b: 1})
        if is_free and admits_both and admitted >= {(0, 0, 0), (1, 1, 0), (1, 0, 1)}:
            statement.drop_rows(np.arange(len(statement.rows)) == row)
            self.unused.append((held, a, b))
            return True
        return admitted.isdisjoint({(0, 1, 0), (0, 0, 1), (0, 1, 1)})


def _parts(statement: Statement, y: Ints, pairs: list[tuple[_Side, _Side]]) -> tuple[Ints, Floats]:
    """Return the two variables of each y and their slopes, after adding those that are missing."""
    table = np.array(pairs)
    switches, slopes, parts = (
        table[..., 1].astype(np.intp),
        table[..., 2],
        table[..., 3].astype(np.intp),
    )
    is_new = parts < 0
    count = int(is_new.sum())
    parts[is_new] = statement.size + np.arange(count)
    statement.lower = np.append(statement.lower, np.zeros(count))
    statement.upper = np.append(statement.upper, np.abs(slopes[is_new]))
    statement.is_integer = np.append(statement.is_integer, np.zeros(count, dtype=bool))
    statement.switch = np.append(statement.switch, switches[is_new])
    statement.cost = np.append(statement.cost, np.zeros(count))
    slopes[is_new] = np.sign(slopes[is_new])
    ends = np.column_stack([statement.upper[y], statement.lower[y]])
    statement.upper[parts] = np.minimum(statement.upper[parts], ends / slopes)
    return parts, slopes


def _substitute(statement: Statement, sides: Sides) -> None:
    # Each variable becomes two, of which the second is idle unless it is split.
    parts = np.repeat(np.arange(statement.size)[:, None], 2, axis=1)
    slopes = np.tile([1.0, 0.0], (statement.size, 1))
    parts[sides.y], slopes[sides.y] = sides.parts, sides.slopes
    rows = statement.rows
    columns, values = (
        parts[rows.column].ravel(),
        (slopes[rows.column] * rows.value[:, None]).ravel(),
    )
    statement.rows = Rows.from_entries(rows.row.repeat(2), columns, values, rows.lower, rows.upper)
    costs = slopes * statement.cost[:, None]
    statement.cost = np.bincount(parts.ravel(), costs.ravel(), statement.size).astype(float)
    statement.squares = {row: _split(s, parts, slopes) for row, s in statement.squares.items()}
    if statement.objective:
        statement.objective = [(1.0, _split(merged(statement.objective), parts, slopes))]
    gone = np.append(sides.y, sides.held)
    statement.lower[gone], statement.upper[gone], statement.switch[gone] = 0.0, 0.0, -1


def _split(square: Square, parts: Ints, slopes: Floats) -> Square:
    origin, side = np.nonzero(slopes[square.members])
    if not side.any():
        return square
    places = square.members[origin], side
    members, factors = parts[places], slopes[places]
    matrix = square.matrix
    if matrix.ndim == 1:
        return Square(members, matrix[origin] * factors**2, square.radius)
    if len(matrix) > _LARGEST_FOR_THE_BEST_DIAGONAL:
        diagonal = cheap_diagonal(matrix)
    else:
        diagonal = DiagonalSplitter(matrix).best(1 / (matrix.diagonal() + 1e-300), 1e-2)
    remainder = (matrix - np.diag(diagonal))[np.ix_(origin, origin)] * np.outer(factors, factors)
    diagonal = diagonal[origin] * factors**2
    return Square(members, remainder + np.diag(diagonal), square.radius, diagonal)
