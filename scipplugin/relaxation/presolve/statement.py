"""A model as arrays, in its author's variables and units. Presolve changes it in place."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.problem import Rows
from scipplugin.relaxation.quadratic import times


class Square(NamedTuple):
    """y'Qy − v[radius]² with y = v[members]. The radius is -1 unless this is part of a cone.

    `diagonal` is a D ≥ 0 that leaves Q − D semidefinite, if one is known. `is_equation` says that
    the model holds its row with equality, so that a solution may leave no room in it.
    """

    members: Ints
    matrix: Floats
    radius: int = -1
    diagonal: Floats | None = None
    is_equation: bool = False

    def at(self, point: Floats) -> float:
        y = point[self.members]
        return float(y @ times(self.matrix, y))


def merged(terms: list[tuple[float, Square]]) -> Square:
    """Return the weighted sum, with each variable once."""
    listed = np.concatenate([np.zeros(0, np.intp), *(square.members for _, square in terms)])
    members, slots = np.unique(listed, return_inverse=True)
    if len(terms) == 1 and len(members) == len(listed):
        weight, square = terms[0]
        diagonal = None if square.diagonal is None else weight * square.diagonal
        return square._replace(matrix=weight * square.matrix, diagonal=diagonal)
    if all(square.matrix.ndim == 1 for _, square in terms):
        entries = np.concatenate([np.zeros(0), *(w * square.matrix for w, square in terms)])
        return Square(members, np.bincount(slots, entries, len(members)).astype(float))
    matrix, start = np.zeros((len(members), len(members))), 0
    for weight, square in terms:
        own, start = slots[start : start + len(square.members)], start + len(square.members)
        place = np.ix_(own, own) if square.matrix.ndim == 2 else (own, own)
        np.add.at(matrix, place, weight * square.matrix)
    return Square(members, matrix)


@dataclass(eq=False)
class Statement:
    """min cost·v + offset + Σ weight · square(v), over the bounds and the rows.

    Attributes
    ----------
    switch : as in `Problem`, but `lower` and `upper` are plain bounds until the links are folded.
    squares : for some rows, which have no lower side, a square that adds to their activity.
    """

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    is_integer: Bools
    switch: Ints
    rows: Rows
    squares: dict[int, Square]
    objective: list[tuple[float, Square]] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.cost)

    @property
    def is_linear(self) -> Bools:
        """For each row."""
        is_linear = np.ones(len(self.rows), dtype=bool)
        is_linear[list(self.squares)] = False
        return is_linear

    @property
    def all_squares(self) -> list[Square]:
        return [*self.squares.values(), *(square for _, square in self.objective)]

    @property
    def is_member(self) -> Bools:
        """For each variable, whether it is in a square."""
        members = np.concatenate([np.zeros(0, np.intp), *(s.members for s in self.all_squares)])
        return np.bincount(members, minlength=self.size) > 0

    def ranges(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest value of each variable, whether on or off."""
        may_be_off = (self.switch >= 0) & (self.lower[self.switch] < 1)
        return (
            np.where(may_be_off, np.minimum(self.lower, 0.0), self.lower),
            np.where(may_be_off, np.maximum(self.upper, 0.0), self.upper),
        )

    def keep_entries(self, kept: Bools) -> None:
        rows = self.rows
        self.rows = replace(
            rows, row=rows.row[kept], column=rows.column[kept], value=rows.value[kept]
        )

    def drop_rows(self, dropped: Bools) -> None:
        """Empty and free some rows, which keeps the numbers of the others."""
        self.keep_entries(~dropped[self.rows.row])
        self.rows.lower[dropped], self.rows.upper[dropped] = -np.inf, np.inf


def less(limits: Floats, shift: Floats) -> Floats:
    """A limit that equals the shift but for rounding becomes zero, lest the residue set a unit."""
    difference = limits - shift
    return np.where(np.abs(difference) < 1e-12 * np.abs(shift), 0.0, difference)


def activities(rows: Rows, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return each entry's least and greatest contribution to its row."""
    first, second = rows.value * lower[rows.column], rows.value * upper[rows.column]
    return np.minimum(first, second), np.maximum(first, second)


def room_in_rows(rows: Rows, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return for each entry the range that its row and the other variables leave its variable."""
    least, most = activities(rows, lower, upper)
    first = (rows.lower[rows.row] - _others(rows, most, np.inf)) / rows.value
    second = (rows.upper[rows.row] - _others(rows, least, -np.inf)) / rows.value
    return np.where(rows.value > 0, first, second), np.where(rows.value > 0, second, first)


def implied_ranges(statement: Statement, rounds: int = 2) -> tuple[Floats, Floats]:
    """Return the ranges of the variables, narrowed by the rows and the squares in turn."""
    (lower, upper), rows = statement.ranges(), statement.rows
    is_cone = np.zeros(len(rows), dtype=bool)
    is_cone[[row for row, square in statement.squares.items() if square.radius >= 0]] = True
    rows = replace(rows, upper=np.where(is_cone, np.inf, rows.upper))
    for _ in range(rounds):
        least, most = room_in_rows(rows, lower, upper)
        np.maximum.at(lower, rows.column, least)
        np.minimum.at(upper, rows.column, most)
    return lower, upper


def _others(rows: Rows, terms: Floats, infinity: float) -> Floats:
    """Sum the other terms of each entry's row, rounded towards `infinity`."""
    is_infinite = np.isinf(terms)
    finite = np.where(is_infinite, 0.0, terms)
    error = np.sign(infinity) * 1e-15 * (rows.sums(np.abs(finite))[rows.row] * (finite != 0))
    total = rows.sums(finite)[rows.row] - finite + error * (rows.lengths[rows.row] > 1)
    return np.where(rows.sums(is_infinite)[rows.row] > is_infinite, infinity, total)
