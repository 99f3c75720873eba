"""Turns cones into plain quadratics where their radius allows it, and bounds the other radii.

A radius r starts with one row, r ≤ its expression.
"""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.presolve.columns import most_usage
from scipplugin.relaxation.presolve.statement import (
    Square,
    Statement,
    activities,
    implied_ranges,
    merged,
)


@dataclass(frozen=True, eq=False)
class Norm:
    """Gives a removed radius, and the t with radius = slope · t, their least values."""

    variable: int
    slope: float
    square: Square

    def apply(self, point: Floats) -> None:
        norm = np.sqrt(max(self.square.at(point), 0.0)) * (1 + 1e-12)
        point[[self.square.radius, self.variable]] = norm, norm / self.slope


def simplify_cones(statement: Statement) -> list[Norm]:
    norms = []
    for row in [row for row, square in statement.squares.items() if square.radius >= 0]:
        cone, rows = statement.squares[row], statement.rows
        radius, own = cone.radius, rows.row[rows.column == cone.radius]
        if statement.cost[radius] != 0:
            continue
        if not len(own) and np.isfinite(statement.upper[radius]):
            rows.upper[row] += statement.upper[radius] ** 2
            statement.squares[row] = cone._replace(radius=-1)
            statement.lower[radius] = statement.upper[radius]
        elif len(own) == 1 and (norm := _fold_squared_radius(statement, row, int(own[0]))):
            norms.append(norm)
    _limit_radii(statement)
    return norms


def _fold_squared_radius(statement: Statement, row: int, radius_row: int) -> Norm | None:
    """Where |Fy| ≤ t only serves a term in t², put |Fy|² in its place."""
    rows, cone = statement.rows, statement.squares[row]
    others = np.flatnonzero((rows.row == radius_row) & (rows.column != cone.radius))
    if len(others) != 1 or rows.lengths[row] or rows.upper[[row, radius_row]].any():
        return None
    t, slope = int(rows.column[others[0]]), -float(rows.value[others[0]])
    is_free_to_fall = slope > 0 and statement.lower[t] <= 0 and statement.upper[t] == np.inf
    is_plain = not (statement.is_integer[t] or statement.cost[t] or statement.switch[t] >= 0)
    in_objective = [i for i, (_, each) in enumerate(statement.objective) if t in each.members]
    in_caps = [i for i, each in statement.squares.items() if t in each.members]
    uses = len(in_objective) + len(in_caps) + np.count_nonzero(rows.column == t)
    if not (is_free_to_fall and is_plain and uses == 2 and rows.lower[radius_row] == -np.inf):
        return None
    user = (
        statement.squares[in_caps[0]]
        if in_caps
        else next((statement.objective[i][1] for i in in_objective), cone)
    )
    if user is cone or user.matrix.ndim == 2:
        return None
    is_t = user.members == t
    rest = Square(user.members[~is_t], user.matrix[~is_t])
    plain = cone._replace(radius=-1)
    terms = [
        (float(user.matrix[is_t][0]) / slope**2, plain),
        *[(1.0, rest)] * bool(len(rest.members)),
    ]
    folded = merged(terms)._replace(radius=user.radius)
    if in_caps:
        statement.squares[in_caps[0]] = folded
    else:
        statement.objective[in_objective[0]] = statement.objective[in_objective[0]][0], folded
    del statement.squares[row]
    statement.drop_rows(np.isin(np.arange(len(rows)), [row, radius_row]))
    statement.lower[[t, cone.radius]] = statement.upper[[t, cone.radius]] = 0.0
    return Norm(t, slope, cone)


def _limit_radii(statement: Statement) -> None:
    cones = {row: square for row, square in statement.squares.items() if square.radius >= 0}
    if not cones:
        return
    rows, (lower, upper) = statement.rows, implied_ranges(statement, rounds=4)
    most = rows.sums(activities(rows, lower, upper)[1])
    for row, cone in cones.items():
        radius, own = cone.radius, rows.row[rows.column == cone.radius]
        room = most_usage(cone, np.maximum(-lower, upper)) + most[row] - rows.upper[row]
        needed, possible = np.sqrt(max(room, 0.0)), max(upper[radius], statement.lower[radius])
        is_idle = statement.cost[radius] == 0 and statement.upper[radius] == np.inf
        if is_idle and possible <= 100 * needed and np.isfinite([possible, *rows.upper[own]]).all():
            # With an equation, no solution belongs to both sides of a branching on the radius.
            rows.lower[own], statement.upper[radius] = rows.upper[own], possible
        elif statement.cost[radius] >= 0 and np.isinf(rows.lower[own]).all():
            statement.upper[radius] = min(max(needed, statement.lower[radius]), possible)
        else:
            statement.upper[radius] = possible
