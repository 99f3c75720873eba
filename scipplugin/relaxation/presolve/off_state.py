"""Tightens short rows by what they imply while their switched variable is off.

Turnover is the usual case. If u ≥ |y − c| and y is off, then u ≥ c. So u ≥ y − c has 2c to spare,
and becomes u ≥ y − c + 2c(1 − z), the perspective of the absolute value.
"""

from dataclasses import replace

import numpy as np

from scipplugin.relaxation.presolve.statement import Statement, activities, room_in_rows
from scipplugin.relaxation.problem import Rows

_NEGLIGIBLE = 1e-7


def tighten_by_off_state(statement: Statement) -> None:
    rows, switch, size = statement.rows, statement.switch, statement.size
    is_short = (rows.lengths <= 3) & (rows.lengths >= 2) & statement.is_linear
    if not is_short.any():
        return
    is_short &= rows.sums(switch[rows.column] >= 0) == 1
    is_short &= rows.sums(statement.is_integer[rows.column] & (switch[rows.column] < 0)) == 0
    numbers, short = np.flatnonzero(is_short), rows.where(is_short)
    is_rest = switch[short.column] < 0
    z = switch[short.column[~is_rest]]
    rest = replace(
        short, row=short.row[is_rest], column=short.column[is_rest], value=short.value[is_rest]
    )

    # The range of each other variable while each switch is off.
    keys, pair = np.unique(z[rest.row] * size + rest.column, return_inverse=True)
    switches, others = np.divmod(keys, size)
    lower, upper = statement.lower[others], statement.upper[others]
    least, most = lower.copy(), upper.copy()
    implied = room_in_rows(rest, statement.lower, statement.upper)
    np.maximum.at(least, pair, implied[0])
    np.minimum.at(most, pair, implied[1])

    lowest, highest = map(rest.sums, activities(replace(rest, column=pair), least, most))
    has_upper = np.isinf(short.lower)
    side, reached = np.where(has_upper, [short.upper, highest], [short.lower, lowest])
    spare = (side - reached) * np.where(has_upper, 1, -1)
    is_slack = (has_upper | np.isinf(short.upper)) & np.isfinite(spare)
    is_slack &= spare > _NEGLIGIBLE * (np.abs(side) + np.abs(reached))
    rows.upper[numbers[is_slack & has_upper]] = reached[is_slack & has_upper]
    rows.lower[numbers[is_slack & ~has_upper]] = reached[is_slack & ~has_upper]

    # A lower bound is a row too. Beside a row that was tightened it adds nothing.
    rise = least - lower
    rises = (lower >= 0) & np.isfinite(rise) & (rise > _NEGLIGIBLE * least)
    rises &= np.bincount(pair, is_slack[rest.row], len(keys)) == 0
    added = len(rows) + np.arange(np.count_nonzero(rises))
    statement.rows = Rows.from_entries(
        np.concatenate([rows.row, numbers[is_slack], added, added]),
        np.concatenate([rows.column, z[is_slack], others[rises], switches[rises]]),
        np.concatenate([rows.value, (reached - side)[is_slack], np.ones(len(added)), rise[rises]]),
        np.append(rows.lower, least[rises]),
        np.append(rows.upper, np.full(len(added), np.inf)),
    )
