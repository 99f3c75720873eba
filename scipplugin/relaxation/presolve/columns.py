"""Removes variables that only serve one row: slacks, residuals, aliases and epigraph variables.

Each keeps every solution's other variables feasible at no greater cost, so bounds carry over.
"""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.presolve.statement import (
    Square,
    Statement,
    activities,
    less,
    room_in_rows,
)
from scipplugin.relaxation.problem import Rows
from scipplugin.relaxation.quadratic import times

_LARGEST_DENSE = 3000


@dataclass(frozen=True, eq=False)
class Completion:
    """Gives each removed variable the cheapest value that its row and bounds allow."""

    rows: Rows
    squares: list[Square]
    variables: Ints
    slopes: Floats
    costs: Floats
    lower: Floats
    upper: Floats

    def apply(self, point: Floats) -> None:
        point[self.variables] = 0.0
        activity = self.rows.times(point)
        if self.squares:
            usage = np.array([square.at(point) for square in self.squares])
            sizes = usage + self.rows.sums(np.abs(self.rows.value * point[self.rows.column]))
            # SCIP adds the terms in another order, and its tolerance is absolute.
            has_room = (sizes > 1e4) & [not square.is_equation for square in self.squares]
            activity += usage + np.where(has_room, 1e-12 * sizes, 0.0)
        ends = [(side - activity) / self.slopes for side in (self.rows.lower, self.rows.upper)]
        wanted = np.select([self.costs > 0, self.costs < 0], [-np.inf, np.inf], 0.0)
        within_row = np.clip(wanted, np.minimum(*ends), np.maximum(*ends))
        point[self.variables] = np.clip(within_row, self.lower, self.upper)


def fix_dominated(statement: Statement, is_plain: Bools) -> bool:
    """Fix at its bound each variable that nothing keeps from going there."""
    rows, cost = statement.rows, statement.cost
    has_lower, has_upper = np.isfinite(rows.lower)[rows.row], np.isfinite(rows.upper)[rows.row]
    count = 0
    for sign, near, far in (
        (1, statement.lower, statement.upper),
        (-1, statement.upper, statement.lower),
    ):
        locks = np.where(sign * rows.value > 0, has_lower, has_upper)
        chosen = is_plain & (statement.switch < 0) & (sign * cost >= 0) & np.isfinite(near)
        chosen &= (np.bincount(rows.column, locks, statement.size) == 0) & (
            sign * near < sign * far
        )
        far[chosen] = near[chosen]
        count += int(chosen.sum())
    return bool(count)


def remove_from_rows(statement: Statement, is_plain: Bools) -> Completion | None:
    """Let a linear row's sides take in the range of a variable that is in no other."""
    rows, (lower, upper), switch = statement.rows, statement.ranges(), statement.switch
    is_single = _singles(statement, is_plain) & statement.is_linear[rows.row]
    if not is_single.any():
        return None
    costs, is_equation = statement.cost[rows.column], (rows.lower == rows.upper)[rows.row]
    least, most = room_in_rows(rows, lower, upper)
    pushed_side = np.where(costs * rows.value > 0, rows.lower[rows.row], rows.upper[rows.row])
    is_pushed = is_single & (costs != 0) & ~is_equation & np.isfinite(pushed_side)
    is_stopped = np.where(costs > 0, least >= lower[rows.column], most <= upper[rows.column])
    if (is_doubtful := is_pushed & ~is_stopped).any():
        is_near = np.bincount(rows.column, rows.sums(is_doubtful)[rows.row], statement.size) > 0
        least, most = room_in_rows(rows, *_with_least_budgets(statement, is_near))
        is_stopped = np.where(costs > 0, least >= lower[rows.column], most <= upper[rows.column])
    is_single &= (costs == 0) | is_equation | (is_pushed & is_stopped)
    # A switched slack may go if switching it off leaves its row at zero, and zero is allowed.
    own_switch = switch[rows.column]
    some_switch = np.full(len(rows), -1)
    some_switch[rows.row] = own_switch
    is_uniform = rows.sums(own_switch != some_switch[rows.row]) == 0
    is_idle = is_uniform & (rows.lower <= 0) & (rows.upper >= 0)
    is_endless = (statement.lower == 0) & (statement.upper == np.inf)
    is_single &= (own_switch < 0) | (is_idle[rows.row] & (costs == 0) & is_endless[rows.column])
    if not (entries := _one_for_each_row(rows, is_single)).size:
        return None

    completion = _completion(statement, entries)
    own, costs = rows.row[entries], costs[entries]
    has_cost = costs != 0
    rows.lower[own[has_cost]] = rows.upper[own[has_cost]] = pushed_side[entries[has_cost]]
    _charge(statement, entries[has_cost], rows.upper)
    ends = [completion.slopes * bound for bound in (completion.lower, completion.upper)]
    rows.lower[own] = less(rows.lower[own], np.maximum(*ends))
    rows.upper[own] = less(rows.upper[own], np.minimum(*ends))
    _retire(statement, entries)
    return completion


def fold_epigraphs(statement: Statement, is_plain: Bools) -> Completion | None:
    """Move a quadratic to the objective if that alone pushes a variable down onto it."""
    rows, (lower, upper) = statement.rows, statement.ranges()
    is_single = _singles(statement, is_plain) & ~statement.is_linear[rows.row]
    is_single &= (statement.cost[rows.column] * rows.value < 0) & (statement.switch < 0)[
        rows.column
    ]
    entries = _one_for_each_row(rows, is_single)
    squares = [statement.squares[row] for row in rows.row[entries].tolist()]
    folded = [*squares, *(square for _, square in statement.objective)]
    if not squares or (
        any(square.matrix.ndim == 2 for square in folded)
        and len(np.unique(np.concatenate([s.members for s in folded]))) > _LARGEST_DENSE
    ):
        return None
    least, most = activities(rows, lower, upper)
    nearest, farthest = (rows.upper[rows.row[entries]] - each[entries] for each in (most, least))
    least[entries] = most[entries] = 0.0
    starts = np.searchsorted(rows.row, np.arange(len(rows) + 1)).tolist()
    reach, is_foldable = np.maximum(-lower, upper), []
    for row, square, near, far in zip(
        rows.row[entries].tolist(), squares, nearest.tolist(), farthest.tolist(), strict=True
    ):
        own = slice(starts[row], starts[row + 1])
        is_foldable.append(
            square.radius < 0
            and (far == np.inf or most_usage(square, reach) + most[own].sum() <= far)
            and (
                (near <= 0 and own.stop - own.start == 1)
                or least[own].sum() >= near
                or _least_activity(square, rows.column[own], rows.value[own], least[own]) >= near
            )
        )
    if not (entries := entries[np.array(is_foldable)]).size:
        return None
    completion = _completion(statement, entries)
    weights = (-completion.costs / completion.slopes).tolist()
    statement.objective += zip(weights, completion.squares, strict=True)
    _charge(statement, entries, rows.upper)
    is_folded = np.zeros(len(rows), dtype=bool)
    is_folded[rows.row[entries]] = True
    _retire(statement, entries)
    statement.drop_rows(is_folded)
    for row in np.flatnonzero(is_folded).tolist():
        del statement.squares[row]
    return completion


def most_usage(square: Square, reach: Floats) -> float:
    """Return a bound on y'Qy where no variable is larger in size than its `reach`."""
    own = reach[square.members]
    return float(own @ times(np.abs(square.matrix), own)) if np.isfinite(own).all() else np.inf


def _with_least_budgets(statement: Statement, is_wanted: Bools) -> tuple[Floats, Floats]:
    """Return the ranges, with about the least that its square leaves each wanted budget."""
    rows, (lower, upper) = statement.rows, statement.ranges()
    least = activities(rows, lower, upper)[0]
    is_budget = is_wanted[rows.column] & ~statement.is_member[rows.column] & (rows.value < 0)
    for entry in _one_for_each_row(rows, is_budget & ~statement.is_linear[rows.row]).tolist():
        row, budget = int(rows.row[entry]), rows.column[entry]
        if (square := statement.squares[row]).radius < 0:
            own = np.setdiff1d(np.arange(*np.searchsorted(rows.row, [row, row + 1])), entry)
            usage = _least_activity(square, rows.column[own], rows.value[own], least[own])
            lower[budget] = max(lower[budget], (rows.upper[row] - usage) / rows.value[entry])
    return lower, upper


def _least_activity(square: Square, columns: Ints, values: Floats, least: Floats) -> float:
    """Return about that of a row. It only serves to drop bounds, so erring leaves a relaxation."""
    if not len(columns):
        return 0.0
    _, own, slots = np.intersect1d(columns, square.members, return_indices=True)
    slope, matrix = np.zeros(len(square.members)), square.matrix
    slope[slots] = values[own] / 2
    if matrix.ndim == 1:
        centre = slope / (matrix + 1e-300)
    else:
        ridge = np.diag(1e-11 * matrix.diagonal() + 1e-300)
        centre = np.linalg.solve(matrix + ridge, slope).astype(float)
    return float(np.delete(least, own).sum() - (1 - 1e-6) * slope @ centre)


def _singles(statement: Statement, is_plain: Bools) -> Bools:
    """For each entry, whether it is the only one of a continuous variable."""
    columns = statement.rows.column
    is_single = is_plain & ~statement.is_integer & (statement.lower < statement.upper)
    return (is_single & (np.bincount(columns, minlength=statement.size) == 1))[columns]


def _one_for_each_row(rows: Rows, chosen: Bools) -> Ints:
    entries = np.flatnonzero(chosen)
    return entries[np.unique(rows.row[entries], return_index=True)[1]]


def _completion(statement: Statement, entries: Ints) -> Completion:
    rows = statement.rows
    own, variables = rows.row[entries], rows.column[entries]
    return Completion(
        rows.where(np.bincount(own, minlength=len(rows)) > 0),
        [statement.squares[row] for row in own.tolist() if row in statement.squares],
        variables,
        rows.value[entries],
        *(each[variables] for each in (statement.cost, statement.lower, statement.upper)),
    )


def _charge(statement: Statement, entries: Ints, sides: Floats) -> None:
    """Pass the costs of variables on to the rest of their rows, which hold with equality."""
    rows = statement.rows
    own, prices = rows.row[entries], np.zeros(len(rows))
    prices[own] = statement.cost[rows.column[entries]] / rows.value[entries]
    statement.offset += float(prices[own] @ sides[own])
    statement.cost -= rows.transposed_times(prices, statement.size)


def _retire(statement: Statement, entries: Ints) -> None:
    variables = statement.rows.column[entries]
    statement.cost[variables] = statement.lower[variables] = statement.upper[variables] = 0.0
    statement.switch[variables] = -1
    statement.keep_entries(np.bincount(entries, minlength=len(statement.rows.row)) == 0)
