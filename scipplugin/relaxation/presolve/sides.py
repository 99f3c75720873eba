"""Gives the long and the short side of a weight a variable each, in place of the rows on them.

With y = p − n and Q = R + D, the quadratic becomes (p − n)'R(p − n) + Σ D(p² + n²). That is exact
where p·n = 0, and larger elsewhere. Each side then has its own perspective, and |y| is p + n. No
later split can exceed this D, so it is bought at once.
"""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.diagonal import DiagonalSplitter
from scipplugin.relaxation.presolve.absolutes import Absolutes, absolutes_of, fold_absolute
from scipplugin.relaxation.presolve.short_rows import ShortRows
from scipplugin.relaxation.presolve.side_reader import Pair, Side, SideReader
from scipplugin.relaxation.presolve.statement import Square, Statement, merged
from scipplugin.relaxation.problem import Rows
from scipplugin.relaxation.splits import cheap_diagonal

_LARGEST_DENSE, _LARGEST_FOR_THE_BEST_DIAGONAL = 1500, 400


@dataclass(frozen=True, eq=False)
class Sides:
    """y = Σ slopes · parts, and each binary of `held` is on where one of its `either` is."""

    y: Ints
    parts: Ints
    slopes: Floats
    held: Ints
    either: Ints

    def apply(self, point: Floats) -> None:
        point[self.y] = y = (self.slopes * point[self.parts]).sum(axis=1)
        # What the sides have in common serves nothing, and may break a row that was dropped.
        point[self.parts] = np.maximum(y[:, None] / self.slopes, 0.0)
        point[self.held] = point[self.either].max(axis=1)


def split_sides(statement: Statement, is_plain: Bools) -> list[Absolutes | Sides]:
    """Return the steps back. The links must have been folded."""
    is_signed = (statement.lower < 0) & (statement.upper > 0) & (statement.switch >= 0)
    is_signed &= statement.is_member & ~statement.is_integer
    rows = statement.rows
    candidates = np.unique(rows.column[is_signed[rows.column] & (rows.lengths <= 3)[rows.row]])
    sizes = (len(each.matrix) for each in statement.all_squares if each.matrix.ndim == 2)
    if not len(candidates) or max(sizes, default=0) > _LARGEST_DENSE:
        return []
    short, absolutes, pairs = ShortRows(statement), Absolutes([]), {}
    reader = SideReader(statement, short, is_plain)
    for y in candidates.tolist():
        for each in (own := list(absolutes_of(y, statement, short, is_plain))):
            fold_absolute(each, statement, short)
        absolutes.found.extend(own)
        if pair := reader.pair_of(y):
            pairs[y] = pair
        elif not all(each.is_idle for each in own):
            pairs[y] = Side(statement.switch[y], 1.0), Side(statement.switch[y], -1.0)
    short.flush()
    if not pairs:
        return [absolutes]
    unused = np.array(reader.unused, dtype=np.intp).reshape(-1, 3)
    sides = Sides(np.array([*pairs]), *_parts(statement, pairs), unused[:, 0], unused[:, 1:])
    _substitute(statement, sides, absolutes)
    return [absolutes, sides]


def _parts(statement: Statement, pairs: dict[int, Pair]) -> tuple[Ints, Floats]:
    """Return the two variables of each y and their slopes, after adding those that are missing."""
    switches, slopes, least, most, given = np.array([*pairs.values()]).transpose(2, 0, 1)
    parts, y, count = given.astype(np.intp), [*pairs], int(np.sum(given < 0))
    parts[parts < 0] = statement.size + np.arange(count)
    for name in ("cost", "lower", "upper", "is_integer", "switch"):
        setattr(statement, name, np.pad(getattr(statement, name), (0, count)))
    ends = np.column_stack([statement.upper[y], statement.lower[y]])
    statement.lower[parts], statement.upper[parts] = least, np.minimum(most, ends / slopes)
    statement.switch[parts] = switches
    return parts, slopes


def _substitute(statement: Statement, sides: Sides, absolutes: Absolutes) -> None:
    # Each variable becomes two, of which the second is idle unless it is split.
    parts = np.repeat(np.arange(statement.size)[:, None], 2, axis=1)
    slopes = np.tile([1.0, 0.0], (statement.size, 1))
    parts[sides.y], slopes[sides.y] = sides.parts, sides.slopes
    for each in (each for each in absolutes.found if not each.is_idle):
        parts[each.variable] = parts[each.y]
        slopes[each.variable] = slopes[each.y] * (each.rising, -each.falling)
    rows = statement.rows
    columns, values = parts[rows.column], slopes[rows.column] * rows.value[:, None]
    entries = rows.row.repeat(2), columns.ravel(), values.ravel()
    statement.rows = Rows.from_entries(*entries, rows.lower, rows.upper)
    costs = slopes * statement.cost[:, None]
    statement.cost = np.bincount(parts.ravel(), costs.ravel(), statement.size).astype(float)
    statement.squares = {row: _split(s, parts, slopes) for row, s in statement.squares.items()}
    if statement.objective:
        statement.objective = [(1.0, _split(merged(statement.objective), parts, slopes))]
    gone = np.append(sides.y, sides.held)
    statement.lower[gone], statement.upper[gone], statement.switch[gone] = 0.0, 0.0, -1


def _split(square: Square, parts: Ints, slopes: Floats) -> Square:
    origin, side = np.nonzero(slopes[square.members])
    if not side.any():
        return square
    places = square.members[origin], side
    members, factors = parts[places], slopes[places]
    matrix = square.matrix
    if matrix.ndim == 1:
        return Square(members, matrix[origin] * factors**2, square.radius)
    if len(matrix) > _LARGEST_FOR_THE_BEST_DIAGONAL:
        diagonal = cheap_diagonal(matrix)
    else:
        diagonal = DiagonalSplitter(matrix).best(1 / (matrix.diagonal() + 1e-300), 1e-2)
    remainder = (matrix - np.diag(diagonal))[np.ix_(origin, origin)] * np.outer(factors, factors)
    diagonal = diagonal[origin] * factors**2
    return Square(members, remainder + np.diag(diagonal), square.radius, diagonal)
