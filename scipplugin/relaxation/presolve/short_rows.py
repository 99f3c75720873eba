"""Looks up what the linear rows of up to three variables say about a few of them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from scipplugin.relaxation.presolve.statement import Statement

_ROUNDING = 1e-9


class ShortRows:
    """It is a snapshot, but for the rows that it drops itself, which `flush` takes out.

    Attributes
    ----------
    uses : for each variable, the rows that it is in and the variables that it switches.
    down_locks : the rows that a lower value may break.
    """

    def __init__(self, statement: Statement) -> None:
        self._statement, rows, size = statement, statement.rows, statement.size
        users = np.append(rows.column, statement.switch[statement.switch >= 0])
        self.uses = np.bincount(users, minlength=size)
        threatened = np.where(rows.value > 0, rows.lower[rows.row], rows.upper[rows.row])
        self.down_locks = np.bincount(rows.column, np.isfinite(threatened), size)
        self.terms: dict[int, dict[int, float]] = defaultdict(dict)
        self.sides = list(zip(rows.lower.tolist(), rows.upper.tolist(), strict=True))
        self._rows_of: dict[int, list[int]] = defaultdict(list)
        self._is_dropped = np.zeros(len(rows), dtype=bool)
        own = ((rows.lengths <= 3) & statement.is_linear)[rows.row]
        entries = (each[own].tolist() for each in (rows.row, rows.column, rows.value))
        for row, column, value in zip(*entries, strict=True):
            self.terms[row][column] = value
            self._rows_of[column].append(row)

    def of(self, x: int) -> list[int]:
        return [row for row in self._rows_of[x] if not self._is_dropped[row]]

    def within(self, x: int, *others: int) -> list[int]:
        """Return the rows that hold x, and nothing else but some of the others."""
        return [row for row in self.of(x) if self.terms[row].keys() <= {x, *others}]

    def range_of(
        self, x: int, rows: Iterable[int], values: Mapping[int, float]
    ) -> tuple[float, float]:
        """Return what these rows leave x, where their other variables have these values."""
        least, most = -math.inf, math.inf
        for row in rows:
            terms = self.terms[row]
            taken = sum(value * values[j] for j, value in terms.items() if j != x)
            ends = [(side - taken) / terms[x] for side in self.sides[row]]
            least, most = max(least, min(ends)), min(most, max(ends))
        return least, most

    def admits(self, values: Mapping[int, int]) -> bool:
        """Whether the rows on the first of these binaries and the others allow these values."""
        x, *others = values
        least, most = self.range_of(x, self.within(x, *others), values)
        return least - _ROUNDING <= values[x] <= most + _ROUNDING

    def drop(self, rows: list[int]) -> None:
        self._is_dropped[rows] = True

    def flush(self) -> None:
        self._statement.drop_rows(self._is_dropped)
