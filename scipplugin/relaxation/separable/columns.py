"""A separable problem in the one form that pricing needs.

    min Σ_j z_g (square_j w_j² + cost_j w_j)  subject to  Σ_j z_g a_j w_j = 0,
                                                          lower_j ≤ w_j ≤ upper_j,

where g is the group of column j, and z_g an integer. With z relaxed, this is the perspective
relaxation in x = z w. An integer is itself a column of its group, with w = 1. The last group has
z = 1, and holds the variables that are always on and a slack for each row.
"""

from dataclasses import dataclass, replace

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.problem import Problem, Rows

# Implied bounds are widened by this share: at a solution on one, the prices would not be unique.
_MARGIN = 1e-4
# A range beyond this is a big M, and says nothing of the variable's size.
_LARGEST_UNIT = 1e3


@dataclass(frozen=True, eq=False)
class Columns:
    """Columns sorted by group, and their entries sorted by column.

    Attributes
    ----------
    variable, unit : the problem's variable (beyond its size for a slack) is unit · z · w.
    disjoint : the first so many rows share no column that can move.
    least_price, most_price : outside these, a linear column with no bound makes the dual infinite.
    objective_unit : what the problem's objective was divided by.
    """

    square: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    group: Ints
    row: Ints
    column: Ints
    value: Floats
    z_lower: Floats
    z_upper: Floats
    variable: Ints
    unit: Floats
    disjoint: int
    least_price: Floats
    most_price: Floats
    objective_unit: float

    @property
    def height(self) -> int:
        return len(self.least_price)

    def times(self, x: Floats) -> Floats:
        return np.bincount(self.row, self.value * x[self.column], self.height).astype(float)

    def transposed_times(self, prices: Floats) -> Floats:
        entries = self.value * prices[self.row]
        return np.bincount(self.column, entries, len(self.cost)).astype(float)


def columns_of(problem: Problem) -> Columns | None:
    """Return the form of a problem with a diagonal objective and no caps, if it has one."""
    size, objective, integer = problem.size, problem.objective, problem.is_integer
    square, cost = np.zeros(size), objective.linear.astype(float)
    square[objective.members] = objective.matrix
    z_lower, z_upper = (
        np.ceil(problem.lower[integer] - 1e-9),
        np.floor(problem.upper[integer] + 1e-9),
    )
    binary = np.zeros(size, bool)
    binary[integer] = (z_lower >= 0) & (z_upper <= 1)
    cost[binary] += square[binary]
    square[binary] = 0
    if square[integer].any() or (problem.switch[integer] >= 0).any():
        return None
    if not np.isfinite(z_upper - z_lower).all() or (z_lower > z_upper).any():
        return None

    problem = _with_implied_bounds(_with_implied_switches(problem, binary))
    rows, count = problem.rows, len(z_lower)
    place = np.cumsum(integer) - 1
    group = np.where(integer, place, np.where(problem.switch >= 0, place[problem.switch], count))
    lower, upper = np.where(integer, 1.0, problem.lower), np.where(integer, 1.0, problem.upper)
    z_lower, z_upper = np.append(z_lower, 1.0), np.append(z_upper, 1.0)
    z_upper[group[lower > upper]] = 0
    if (z_lower > z_upper).any() or (rows.lower > rows.upper).any():
        return None

    unit = np.maximum(np.abs(lower), np.abs(upper))
    unit[(unit < 1e-6) | (unit > _LARGEST_UNIT)] = 1
    moves = lower < upper
    entries = rows.value * unit[rows.column]
    row_unit = _largest(rows, entries * moves[rows.column])
    row_unit = np.where(row_unit > 0, row_unit, _largest(rows, entries))
    row_unit[row_unit == 0] = 1
    square, cost = square * unit**2, cost * unit
    sizes = (square + np.abs(cost))[moves]
    objective_unit = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0

    slacks, nothing = np.arange(len(rows)), np.zeros(len(rows))
    is_disjoint = _disjoint_rows(rows, moves)
    new_row = _inverse(np.argsort(~is_disjoint, kind="stable"))
    group = np.append(group, np.full(len(rows), count))
    order = np.argsort(group, kind="stable")
    column = _inverse(order)[np.append(rows.column, size + slacks)]
    by_column = np.argsort(column, kind="stable")
    return _with_price_limits(
        Columns(
            square=np.append(square / objective_unit, nothing)[order],
            cost=np.append(cost / objective_unit, nothing)[order],
            lower=np.append(lower / unit, rows.lower / row_unit)[order],
            upper=np.append(np.maximum(lower, upper) / unit, rows.upper / row_unit)[order],
            group=group[order],
            row=new_row[np.append(rows.row, slacks)][by_column],
            column=column[by_column],
            value=np.append(entries / row_unit[rows.row], nothing - 1)[by_column],
            z_lower=z_lower,
            z_upper=z_upper,
            variable=order,
            unit=np.append(unit, row_unit)[order],
            disjoint=int(is_disjoint.sum()),
            least_price=nothing - np.inf,
            most_price=nothing + np.inf,
            objective_unit=objective_unit,
        )
    )


def _reach(problem: Problem) -> tuple[Floats, Floats]:
    """The least and the most of each entry's term, whether its variable is on or off."""
    rows, switched = problem.rows, problem.switch >= 0
    lower = np.where(switched, np.minimum(problem.lower, 0), problem.lower)[rows.column]
    upper = np.where(switched, np.maximum(problem.upper, 0), problem.upper)[rows.column]
    ends = [rows.value * np.where(rows.value == 0, 0, end) for end in (lower, upper)]
    return np.minimum(*ends), np.maximum(*ends)


def _with_implied_switches(problem: Problem, binary: Bools) -> Problem:
    """A row such as Σx ≤ C z on x ≥ 0 makes z the switch of each x that has none."""
    rows, switch = problem.rows, problem.switch.copy()
    is_binary = binary[rows.column]
    owner = rows.sums(np.where(is_binary, rows.column, 0.0)).astype(int)
    free = (switch < 0) & ~problem.is_integer
    for terms, side in zip(_reach(problem), (rows.upper, rows.lower), strict=True):
        forces = (rows.sums(is_binary) == 1) & (rows.sums(~is_binary & (terms != 0)) == 0)
        found = (forces & (side == 0))[rows.row] & free[rows.column] & (rows.value != 0)
        switch[rows.column[found]] = owner[rows.row[found]]
    return replace(problem, switch=switch)


def _with_implied_bounds(problem: Problem) -> Problem:
    """A smaller bound on x is a stronger link x ≤ u z, and a finite one keeps the dual finite."""
    rows = problem.rows
    for _ in range(3):
        lower, upper = problem.lower.astype(float), problem.upper.astype(float)
        least, most = _reach(problem)
        for sign, terms, side in ((1, least, rows.upper), (-1, -most, -rows.lower)):
            infinite = np.isinf(terms)
            finite = np.where(infinite, 0, terms)
            room = side - rows.sums(finite) + _MARGIN * (np.abs(side) + rows.sums(np.abs(finite)))
            room = np.where(rows.sums(infinite)[rows.row] > infinite, np.inf, room[rows.row])
            value = sign * rows.value
            for own, bounds, tighten in (
                (value > 0, upper, np.minimum),
                (value < 0, lower, np.maximum),
            ):
                tighten.at(bounds, rows.column[own], (room + finite)[own] / value[own])
        if np.array_equal(lower, problem.lower) and np.array_equal(upper, problem.upper):
            break
        problem = replace(problem, lower=lower, upper=upper)
    return problem


def _largest(rows: Rows, entries: Floats) -> Floats:
    largest = np.zeros(len(rows))
    np.maximum.at(largest, rows.row, np.abs(entries))
    return largest


def _inverse(order: Ints) -> Ints:
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse


def _disjoint_rows(rows: Rows, moves: Bools) -> Bools:
    """Pick rows that share no moving column, the short ones first, as there are more of them."""
    own = moves[rows.column]
    lengths = rows.sums(own).astype(int)
    members = np.split(rows.column[own], np.cumsum(lengths))
    picked, taken = np.zeros(len(rows), bool), np.zeros(len(moves), bool)
    for row in np.argsort(lengths, kind="stable").tolist():
        if lengths[row] and not taken[members[row]].any():
            picked[row] = taken[members[row]] = True
    return picked


def _with_price_limits(columns: Columns) -> Columns | None:
    """A linear column with no bound needs a reduced cost of one sign. Only a slack's is ensured."""
    c = columns
    is_slack = (np.bincount(c.column, minlength=len(c.cost)) == 1) & (c.group == len(c.z_lower) - 1)
    least, most = c.least_price.copy(), c.most_price.copy()
    for sign, bound in ((1, c.upper), (-1, c.lower)):
        unbounded = (c.square == 0) & np.isinf(bound)
        if (unbounded & ~is_slack).any():
            return None
        own = unbounded[c.column]
        row, value = c.row[own], c.value[own]
        if not value.all():
            return None
        limit, is_floor = -c.cost[c.column[own]] / value, sign * value > 0
        np.maximum.at(least, row[is_floor], limit[is_floor])
        np.minimum.at(most, row[~is_floor], limit[~is_floor])
    return None if (least > most).any() else replace(c, least_price=least, most_price=most)
