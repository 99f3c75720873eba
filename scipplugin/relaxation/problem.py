"""A mixed-integer problem with linear rows, convex quadratics and switches, as arrays.

    min objective(v)  subject to  rows.lower ≤ rows·v ≤ rows.upper,  cap(v) ≤ 0 for each cap,
                                  v_j integral where `is_integer`,
                                  lower_j ≤ v_j ≤ upper_j  where switch_j < 0,
                                  lower_j z ≤ v_j ≤ upper_j z  with z = v[switch_j] elsewhere.

A switch is a binary, and is itself never switched. Data and solutions are of order one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.quadratic import times


@dataclass(frozen=True, eq=False)
class Rows:
    """A sparse matrix as its entries, sorted by row, and the two sides of each row."""

    row: Ints
    column: Ints
    value: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def from_dense(cls, matrix: Floats, lower: Floats, upper: Floats) -> "Rows":
        row, column = np.nonzero(matrix)
        return cls(row, column, matrix[row, column].astype(float), lower, upper)

    @classmethod
    def from_entries(
        cls, row: Ints, column: Ints, value: Floats, lower: Floats, upper: Floats
    ) -> "Rows":
        """The entries may be in any order, and are added up where they repeat."""
        width = int(column.max(initial=0)) + 1
        keys, group = np.unique(row * width + column, return_inverse=True)
        sums = np.bincount(group, value, len(keys)).astype(float)
        row, column = np.divmod(keys[sums != 0], width)
        return cls(row, column, sums[sums != 0], lower, upper)

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def lengths(self) -> Ints:
        return np.bincount(self.row, minlength=len(self))

    def sums(self, entries: Floats | Bools) -> Floats:
        """Add up, for each row, numbers that belong to the entries."""
        return np.bincount(self.row, entries, len(self)).astype(float)

    def times(self, point: Floats) -> Floats:
        return self.sums(self.value * point[self.column])

    def transposed_times(self, prices: Floats, size: int) -> Floats:
        return np.bincount(self.column, self.value * prices[self.row], size).astype(float)

    def dense(self, size: int) -> Floats:
        matrix = np.zeros((len(self), size))
        matrix[self.row, self.column] = self.value
        return matrix

    def where(self, kept: Bools) -> "Rows":
        """Return the rows in the mask."""
        own = kept[self.row]
        row = (np.cumsum(kept) - 1)[self.row[own]]
        return Rows(row, self.column[own], self.value[own], self.lower[kept], self.upper[kept])


@dataclass(frozen=True, eq=False)
class Quadratic:
    """y'Qy + linear·v + constant − v[radius]², with y = v[members].

    Attributes
    ----------
    members : distinct variables. There may be none.
    matrix : Q, positive semidefinite, and one-dimensional if it is diagonal.
    radius : in a cone, a variable ≥ 0 that occurs in linear rows alone; otherwise -1.
    diagonal : a D ≥ 0 with Q − D semidefinite. The relaxation has D_i y_i² / z_i for D_i y_i².
        None stands for all of a diagonal Q, and for zero with any other.
    """

    members: Ints
    matrix: Floats
    linear: Floats
    constant: float
    radius: int = -1
    diagonal: Floats | None = None

    def at(self, point: Floats) -> float:
        y = point[self.members]
        room = point[self.radius] ** 2 if self.radius >= 0 else 0.0
        return float(y @ times(self.matrix, y) + self.linear @ point + self.constant - room)

    @property
    def perspective_part(self) -> Floats:
        if self.diagonal is not None:
            return self.diagonal
        return self.matrix if self.matrix.ndim == 1 else np.zeros(len(self.members))


@dataclass(frozen=True, eq=False)
class Problem:
    objective: Quadratic
    caps: tuple[Quadratic, ...]
    rows: Rows
    lower: Floats
    upper: Floats
    is_integer: Bools
    switch: Ints

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def quadratics(self) -> tuple[Quadratic, ...]:
        return (self.objective, *self.caps)

    def with_each(self, change: Callable[[Quadratic], Quadratic]) -> "Problem":
        return replace(self, objective=change(self.objective), caps=tuple(map(change, self.caps)))

    @cached_property
    def is_switch(self) -> Bools:
        return np.bincount(self.switch[self.switch >= 0], minlength=self.size) > 0


class Incumbent(Protocol):
    """Whoever judges and keeps the solutions of a search."""

    @property
    def cutoff(self) -> float:
        """The bound from which a node is of no use. It is infinite until there is a solution."""

    def offer(self, point: Floats) -> bool:
        """Return False if the point is refused, as it may be for a constraint that is not known.

        It must be exactly integral, within its bounds, and meet rows and caps to about 1e-9.
        """


class Search(Protocol):
    """A search that can be stopped and resumed.

    Attributes
    ----------
    bound : no feasible point, pruned ones included, has a smaller objective.
    is_finished : nothing is left to try. That is a proof only if `bound` has reached the cutoff.
    """

    @property
    def nodes(self) -> int: ...

    @property
    def bound(self) -> float: ...

    @property
    def is_finished(self) -> bool: ...

    def advance(self, incumbent: Incumbent) -> None:
        """Do a counted amount of work, which takes some hundredths of a second."""
