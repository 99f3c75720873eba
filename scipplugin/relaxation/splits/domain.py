"""What the bounds and rows of a problem imply for single variables and for pairs of switches."""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.problem import Problem, Rows

_SAFETY = 1e-12


@dataclass(frozen=True, eq=False)
class Domain:
    """The variables of a problem, with the switches that its bounds fix taken out.

    Attributes
    ----------
    switch : the switch of each variable if it is still open, and otherwise -1.
    lower, upper : the range of a variable that is on, tightened by the rows.
    least, most : its range, on or off.
    """

    switch: Ints
    lower: Floats
    upper: Floats
    least: Floats
    most: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Domain":
        switched = problem.switch >= 0
        off = switched & (problem.upper[problem.switch] < 0.5)
        is_open = switched & ~off & (problem.lower[problem.switch] < 0.5)
        lower, upper = np.where(off, 0.0, problem.lower), np.where(off, 0.0, problem.upper)
        least = np.where(is_open, np.minimum(lower, 0), lower)
        most = np.where(is_open, np.maximum(upper, 0), upper)
        for _ in range(2):
            least, most = _tightened(problem.rows, least, most)
        # Where the rows leave no value, any range is valid.
        upper = np.maximum(np.minimum(upper, most), lower)
        lower = np.minimum(np.maximum(lower, least), upper)
        return cls(np.where(is_open, problem.switch, -1), lower, upper, least, most)

    def activity(self, rows: Rows, counted: Bools) -> tuple[Floats, Floats]:
        """Return the least and the greatest sum, in each row, of the entries in the mask."""
        low, high = _entry_ranges(rows, self.least, self.most)
        return rows.sums(np.where(counted, low, 0)), rows.sums(np.where(counted, high, 0))

    def most_on(self, rows: Rows, switches: Ints) -> float:
        """Estimate how many of the switches the tightest row lets be on."""
        wanted = np.isin(rows.column, switches)
        most = float(len(switches))
        for sign, room in self._rooms(rows):
            weight = np.where(wanted, np.maximum(sign * rows.value, 0), 0)
            count, total = rows.sums(weight > 0), rows.sums(weight)
            limited = total > np.maximum(room, 0)
            share = room[limited] / total[limited]
            most = min(most, (len(switches) - count[limited] * (1 - share)).min(initial=most))
        return max(most, 1.0)

    def exclusive_pairs(self, rows: Rows, variables: Ints) -> tuple[Ints, Ints]:
        """Return, in both orders, the positions of variables whose switches are never both on."""
        switch = self.switch[variables]
        wanted = np.isin(rows.column, switch) & (self.least[rows.column] == 0)
        place = np.full(len(self.switch) + 1, len(variables))
        place[switch[switch >= 0]] = np.flatnonzero(switch >= 0)
        excluded = np.zeros((len(variables) + 1,) * 2, bool)
        for sign, room in self._rooms(rows):
            weight = sign * rows.value
            large = wanted & (weight > 0) & (2 * weight > room[rows.row] + 1e-6 * (1 + weight))
            for row in np.flatnonzero(rows.sums(large) > 1):
                start, end = np.searchsorted(rows.row, [row, row + 1])
                clique = place[rows.column[start:end][large[start:end]]]
                excluded[np.ix_(clique, clique)] = True
        np.fill_diagonal(excluded, False)
        if not excluded.any():
            return np.zeros(0, int), np.zeros(0, int)
        first, second = np.nonzero(excluded[np.ix_(place[switch], place[switch])])
        return first, second

    def _rooms(self, rows: Rows) -> list[tuple[int, Floats]]:
        """Return each side's sign, and how far each row can move towards it."""
        low, high = self.activity(rows, np.ones(len(rows.row), bool))
        return [(1, rows.upper - low), (-1, high - rows.lower)]


def _entry_ranges(rows: Rows, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    value, column = rows.value, rows.column
    low = np.where(value > 0, least[column], np.where(value < 0, most[column], 0))
    high = np.where(value > 0, most[column], np.where(value < 0, least[column], 0))
    return value * low, value * high


def _tightened(rows: Rows, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    low, high = _entry_ranges(rows, least, most)
    least, most = least.copy(), most.copy()
    for value, entries, side in ((rows.value, low, rows.upper), (-rows.value, -high, -rows.lower)):
        infinite = np.isinf(entries)
        finite = np.where(infinite, 0, entries)
        room = side - rows.sums(finite) + _SAFETY * (np.abs(side) + rows.sums(np.abs(finite)))
        limit = np.where(rows.sums(infinite)[rows.row] > infinite, np.inf, room[rows.row] + finite)
        up, down = value > 0, value < 0
        np.minimum.at(most, rows.column[up], limit[up] / value[up])
        np.maximum.at(least, rows.column[down], limit[down] / value[down])
    return np.minimum(least, most), most
