"""Takes out the balls whose x follow from z, because nothing but the objective pulls on them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.relaxation.presolve.statement import Statement


class PricedBalls(NamedTuple):
    """For each x that can earn: its variable, its ball, and its best value if it alone is on."""

    members: Ints
    owners: Ints
    extremes: Floats


def price_out(statement: Statement) -> tuple[Statement, PricedBalls] | None:
    """Return the statement with bounds in place of its squares, if all of them are such balls."""
    rows, squares = statement.rows, list(statement.squares.values())
    if (
        statement.objective
        or not squares
        or any(s.matrix.ndim > 1 or s.radius >= 0 for s in squares)
    ):
        return None
    own_rows, members = list(statement.squares), np.concatenate([s.members for s in squares])
    uses = np.bincount(np.append(members, rows.column), minlength=statement.size)
    if rows.lengths[own_rows].any() or uses[members].max() > 1 or rows.upper[own_rows].min() <= 0:
        return None

    owners = np.repeat(np.arange(len(squares)), [len(square.members) for square in squares])
    variances = np.concatenate([square.matrix for square in squares])
    lower, upper = statement.lower[members], statement.upper[members]
    signs = -np.sign(statement.cost[members])
    rooms = np.abs(np.select([signs > 0, signs < 0], [upper, lower]))
    earns = rooms > 0
    if np.any((lower > 0) | (upper < 0) | statement.is_integer[members] | earns & (variances <= 0)):
        return None
    radii = np.sqrt(rows.upper[own_rows][owners[earns]] / variances[earns])
    if np.any(rooms[earns] < radii * (1 - 1e-9)):
        return None

    balls = PricedBalls(
        members[earns], owners[earns], signs[earns] * np.minimum(radii, rooms[earns])
    )
    extremes = np.zeros(statement.size)
    extremes[balls.members] = balls.extremes
    lower, upper = statement.lower.copy(), statement.upper.copy()
    lower[members], upper[members] = (
        np.minimum(extremes, 0)[members],
        np.maximum(extremes, 0)[members],
    )
    linear = rows.where(statement.is_linear)
    return replace(statement, lower=lower, upper=upper, rows=linear, squares={}), balls
