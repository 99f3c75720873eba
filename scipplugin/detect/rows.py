"""What the bounds and linear rows of a model say about single variables.

An upper limit on sign · x is filed under a *half*: 2x for the sign 1, and 2x + 1 for −1.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.detect.snapshot import Snapshot
from scipplugin.detect.terms import Terms
from scipplugin.relaxation.problem import Rows

# Rounding a bound on an integer leaves this much room, which is more than SCIP's tolerance.
_INTEGER_MARGIN = 1e-4
_ROUNDING = 1e-14
_MOST_ROUNDS_OF_FIXING = 8


class Row(NamedTuple):
    """lower ≤ values · v[columns] ≤ upper."""

    columns: Ints
    values: Floats
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Sides:
    """Rows Σ size · (sign · x) ≤ limit, as entries. Each entry repeats its row's limit."""

    row: Ints
    half: Ints
    size: Floats
    limit: Floats

    @classmethod
    def of(cls, rows: Rows) -> "Sides":
        above = np.flatnonzero((rows.upper < np.inf)[rows.row])
        entries = np.append(above, np.flatnonzero((rows.lower > -np.inf)[rows.row]))
        row, value = rows.row[entries], rows.value[entries]
        row[len(above) :] += len(rows)
        value[len(above) :] *= -1
        limits = np.concatenate([rows.upper, -rows.lower])
        return cls(row, 2 * rows.column[entries] + (value < 0), np.abs(value), limits[row])

    def where(self, kept: Bools) -> "Sides":
        return Sides(self.row[kept], self.half[kept], self.size[kept], self.limit[kept])

    def least(self, limits: Floats) -> Floats:
        """Return the least value of each entry, given the limits of all halves."""
        return -self.size * limits[self.half ^ 1]

    def limits(self, least: Floats) -> Floats:
        """Return the limit on each entry's half, given the least values of the others in its row.

        Next to a large M any tolerance would hide a real offset. So a limit is exact where the
        others are all zero, and rounded up where its own entry has to be taken out of a sum.
        """
        is_unbounded = least == -np.inf
        finite = np.where(is_unbounded, 0.0, least)
        total = np.bincount(self.row, finite)[self.row]
        spread = np.bincount(self.row, np.abs(finite))[self.row]
        has_others = np.bincount(self.row, finite != 0)[self.row] > 1
        others = total - finite - np.where(has_others & (finite != 0), _ROUNDING * spread, 0.0)
        others[np.bincount(self.row, is_unbounded)[self.row] > is_unbounded] = -np.inf
        return (self.limit - others) / self.size


class LinearPart:
    """The linear rows of a model, without its fixed variables, and the bounds that they give.

    Attributes
    ----------
    rows : those with two or more variables, each once.
    stated : the limit of each half, from bounds and from rows with one variable.
    implied : the same, tightened by any one row.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.size, self.cost = snapshot.size, snapshot.cost
        self.is_integer = snapshot.is_integer
        self.stated = np.column_stack([snapshot.upper, -snapshot.lower]).ravel()
        self.rows = self._without_fixed(merged(snapshot.rows, self.size))
        self.sides = Sides.of(self.rows)
        self.implied = self.stated.copy()
        limits = self.sides.limits(self.sides.least(self.stated))
        np.minimum.at(self.implied, self.sides.half, limits)
        self.is_binary = (
            self.is_integer
            & (self.implied[::2] <= 2 - _INTEGER_MARGIN)
            & (self.implied[1::2] <= 1 - _INTEGER_MARGIN)
        )
        self._starts = np.append(0, np.cumsum(self.rows.lengths))

    @property
    def is_fixed(self) -> Bools:
        return (self.stated[::2] == -self.stated[1::2]) & np.isfinite(self.stated[::2])

    @cached_property
    def uses(self) -> Ints:
        """The number of rows that hold each variable."""
        return np.bincount(self.rows.column, minlength=self.size)

    def pass_bounds(self, w: Ints, x: Ints, slope: Floats, shift: Floats) -> None:
        """Tighten the implied limits of x by those of w = slope · x + shift."""
        for half, sign in enumerate((1, -1)):
            limits = (self.implied[2 * w + half] - sign * shift) / np.abs(slope)
            np.minimum.at(self.implied, 2 * x + (sign * slope < 0), limits)

    def is_free(self, x: int) -> bool:
        return bool(self.stated[2 * x] == self.stated[2 * x + 1] == np.inf)

    def row(self, i: int) -> Row:
        rows, own = self.rows, slice(self._starts[i], self._starts[i + 1])
        return Row(rows.column[own], rows.value[own], rows.lower.item(i), rows.upper.item(i))

    def rows_of(self, x: int) -> Ints:
        numbers, starts = self._by_variable
        return numbers[starts[x] : starts[x + 1]]

    def equations_of(self, x: int) -> list[int]:
        own = self.rows_of(x)
        return own[self.is_equation[own]].tolist()

    @cached_property
    def is_equation(self) -> Bools:
        return self.rows.lower == self.rows.upper

    @cached_property
    def _by_variable(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.rows.column, kind="stable")
        return self.rows.row[order], np.append(0, np.cumsum(self.uses))

    def _without_fixed(self, rows: Rows) -> Rows:
        for _ in range(_MOST_ROUNDS_OF_FIXING):
            single = Sides.of(rows.where(rows.lengths == 1))
            np.minimum.at(self.stated, single.half, single.limit / single.size)
            rows = rows.where((rows.lengths > 1) & ((rows.lower > -np.inf) | (rows.upper < np.inf)))
            value = self.stated[::2]
            # A binary stays, so that fixing it leaves its links in place.
            is_gone = self.is_fixed & ~(self.is_integer & ((value == 0) | (value == 1)))
            if not (gone := is_gone[rows.column]).any():
                break
            shift = rows.sums(rows.value * np.where(gone, value[rows.column], 0.0))
            entries = rows.row[~gone], rows.column[~gone], rows.value[~gone]
            rows = Rows(*entries, rows.lower - shift, rows.upper - shift)
        return rows


def merged(rows: Rows, size: int) -> Rows:
    """Return the rows with each variable once, and no zero."""
    keys = np.sort(rows.row * size + rows.column, kind="stable")
    if rows.value.all() and np.diff(keys).all():
        return rows
    terms = Terms(rows.row, rows.column, np.full_like(rows.row, size), rows.value).collected(size)
    return Rows(terms.owner, terms.first, terms.value, rows.lower, rows.upper)
