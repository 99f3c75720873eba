"""Collects rows, links and squares into a `Statement`, with further binaries where need be."""

from collections.abc import Sequence

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin.relaxation.presolve.statement import Square, Statement, less, merged
from scipplugin.relaxation.problem import Rows
from scipplugin.relaxation.quadratic import times


class Builder:
    """Starts from a model's own variables and rows."""

    def __init__(self, lower: Floats, upper: Floats, is_integer: Bools, rows: Rows) -> None:
        self._lower, self._upper = lower.tolist(), upper.tolist()
        self._is_integer, self._rows = is_integer.tolist(), rows
        self._columns: list[int] = []
        self._values: list[float] = []
        self._lengths: list[int] = []
        self._sides: list[tuple[float, float]] = []
        self._squares: dict[int, Square] = {}
        self._links: dict[int, tuple[int, float]] = {}
        self._complements: dict[int, int] = {}
        self._indicators: dict[int, int] = {}

    def add_variable(self, lower: float, upper: float, is_integer: bool = False) -> int:
        self._lower.append(lower)
        self._upper.append(upper)
        self._is_integer.append(is_integer)
        return len(self._lower) - 1

    def add_row(
        self, columns: Sequence[int], values: Sequence[float], lower: float, upper: float
    ) -> int:
        self._columns += columns
        self._values += values
        self._lengths.append(len(columns))
        self._sides.append((lower, upper))
        return len(self._rows) + len(self._sides) - 1

    def add_square(
        self, row: int, members: list[int], matrix: Floats, radius: int, is_equation: bool = False
    ) -> None:
        square = Square(np.array(members, dtype=np.intp), matrix)
        if len(set(members)) < len(members):
            square = merged([(1.0, square)])
        self._squares[row] = square._replace(radius=radius, is_equation=is_equation)

    def is_binary(self, x: int) -> bool:
        return bool(self._is_integer[x] and self._lower[x] >= 0 and self._upper[x] <= 1)

    def has_sign(self, x: int, sign: int) -> bool:
        return bool(self._lower[x] >= 0 if sign > 0 else self._upper[x] <= 0)

    def complement(self, x: int, constant: float = 1.0) -> int:
        """Return a variable that equals constant − x."""
        if x not in self._complements:
            bounds = constant - self._upper[x], constant - self._lower[x]
            self._complements[x] = self.add_variable(*bounds, self._is_integer[x])
            self.add_row([x, self._complements[x]], [1.0, 1.0], constant, constant)
        return self._complements[x]

    def link(self, y: int, binaries: list[int], off_value: float = 0.0) -> None:
        """Require y to have its `off_value` where all the binaries are 0."""
        z = binaries[0]
        if self._is_integer[y] and off_value != round(off_value):
            self.add_row(binaries, [1.0] * len(binaries), 1.0, np.inf)
            return
        if len(binaries) > 1:
            z = self.add_variable(0.0, 1.0, True)
            self.add_row([z, *binaries], [1.0] + [-1.0] * len(binaries), -np.inf, 0.0)
        # A variable has one switch, and a switch has none. A copy takes any further link.
        if self.is_binary(y) or self._links.setdefault(y, (z, off_value)) != (z, off_value):
            copy = self.add_variable(self._lower[y], self._upper[y])
            self.add_row([y, copy], [1.0, -1.0], 0.0, 0.0)
            self._links[copy] = z, off_value

    def indicator_of(self, x: int) -> int:
        """Return a binary that is 1 if x is not zero, and that nothing else forces to be."""
        if self.is_binary(x):
            return x
        if x not in self._indicators:
            self._indicators[x] = self.add_variable(0.0, 1.0, True)
            self.link(x, [self._indicators[x]])
        return self._indicators[x]

    def limit_support(self, members: list[int], most: int) -> None:
        binaries = [x for x in members if self.is_binary(x)]
        if len(members) == 2 and most == 1 and len(binaries) == 1:
            self.link(sum(members) - binaries[0], [self.complement(binaries[0])])
        else:
            self.add_row([*map(self.indicator_of, members)], [1.0] * len(members), -np.inf, most)

    def statement(self, cost: Floats, offset: float) -> tuple[Statement, Floats]:
        """Return it in variables that are zero while off, and what must be added to them."""
        size = len(self._lower)
        switch, shift = np.full(size, -1), np.zeros(size)
        if self._links:
            linked = list(self._links)
            switch[linked], shift[linked] = zip(*self._links.values(), strict=True)
        rows = self._rows
        row = np.append(rows.row, len(rows) + np.arange(len(self._lengths)).repeat(self._lengths))
        column = np.append(rows.column, np.array(self._columns, dtype=np.intp))
        value = np.append(rows.value, self._values)
        sides = np.vstack([np.column_stack([rows.lower, rows.upper]), self._sides])
        sides = less(
            sides, np.bincount(row, value * shift[column], len(sides)).astype(float)[:, None]
        )
        for number, square in self._squares.items() if shift.any() else ():
            if (own := shift[square.members]).any():
                pull = times(square.matrix, own)
                sides[number] -= pull @ own
                row = np.append(row, np.full(len(own), number))
                column, value = np.append(column, square.members), np.append(value, 2 * pull)
        cost = np.append(cost, np.zeros(size - len(cost)))
        statement = Statement(
            cost,
            offset + float(cost @ shift),
            less(np.array(self._lower), shift),
            less(np.array(self._upper), shift),
            np.array(self._is_integer),
            switch,
            Rows.from_entries(row, column, value, sides[:, 0].copy(), sides[:, 1].copy()),
            self._squares,
        )
        return statement, shift
