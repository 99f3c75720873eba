"""Folds rows on one variable into its bounds, and rows on a variable and its switch likewise."""

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.presolve.statement import Statement, less, room_in_rows

_ROUNDING = 1e-9


def fold_single_rows(statement: Statement) -> None:
    """Take fixed variables out of the rows, and turn rows of one unswitched variable to bounds."""
    rows, (lower, upper) = statement.rows, statement.ranges()
    if (is_fixed := (lower == upper)[rows.column]).any():
        taken = rows.times(np.where(lower == upper, lower, 0.0))
        rows.lower[:], rows.upper[:] = less(rows.lower, taken), less(rows.upper, taken)
        statement.keep_entries(~is_fixed)
    rows = statement.rows
    is_single = (rows.lengths == 1) & statement.is_linear
    is_single &= rows.sums(statement.switch[rows.column] >= 0) == 0
    if is_single.any():
        single = rows.where(is_single)
        least, most = room_in_rows(single, lower, upper)
        np.maximum.at(statement.lower, single.column, least)
        np.minimum.at(statement.upper, single.column, most)
        statement.drop_rows(is_single)
    _tidy(statement)


def fold_links(statement: Statement) -> None:
    """Find further switches, and make each switched variable's bounds its range while it is on."""
    declared, statement.switch = statement.switch, np.full(statement.size, -1)
    fold_single_rows(statement)
    rows, lower, upper = statement.rows, statement.lower, statement.upper
    is_binary = statement.is_integer & (lower >= 0) & (upper <= 1) & (declared < 0)
    is_pair = (rows.lengths == 2) & statement.is_linear & (rows.sums(is_binary[rows.column]) == 1)
    pairs = rows.where(is_pair)
    on_z = is_binary[pairs.column]
    y, z, slope = pairs.column[~on_z], pairs.column[on_z], pairs.value[~on_z]
    keys, group = np.unique(y * statement.size + z, return_inverse=True)
    y, z = np.divmod(keys, statement.size)

    def range_at(taken: Floats | float) -> tuple[Floats, Floats]:
        ends = (pairs.lower - taken) / slope, (pairs.upper - taken) / slope
        least, most = lower[y], upper[y]
        np.maximum.at(least, group, np.minimum(*ends))
        np.minimum.at(most, group, np.maximum(*ends))
        return least, most

    off, on = range_at(0.0), range_at(pairs.value[on_z])
    is_new = (off[0] == 0) & (off[1] == 0) & (declared[y] < 0)
    declared[y[is_new]] = z[is_new]
    is_link = declared[y] == z
    cannot_be_off = (lower > _ROUNDING) | (upper < -_ROUNDING)
    cannot_be_off[y[is_link]] = ((off[0] > _ROUNDING) | (off[1] < -_ROUNDING))[is_link]
    lower[y[is_link]], upper[y[is_link]] = on[0][is_link], on[1][is_link]
    is_pair[is_pair] = is_link[group]
    statement.drop_rows(is_pair)
    _tidy(statement)
    cannot_be_on = (lower > upper) & (declared >= 0)
    lower[declared[cannot_be_off & (declared >= 0)]] = 1.0
    upper[declared[cannot_be_on]] = 0.0
    lower[cannot_be_on] = upper[cannot_be_on] = 0.0
    statement.switch = declared


def _tidy(statement: Statement) -> None:
    """Round the bounds of integers, and mend those that only rounding has crossed."""
    lower, upper, is_integer = statement.lower, statement.upper, statement.is_integer
    lower[is_integer] = np.ceil(lower[is_integer] - 1e-6)
    upper[is_integer] = np.floor(upper[is_integer] + 1e-6)
    is_crossed = (lower > upper) & (lower - upper <= _ROUNDING * np.maximum(np.abs(upper), 1.0))
    lower[is_crossed] = upper[is_crossed]
