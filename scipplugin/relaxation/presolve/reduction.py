"""Runs the steps of presolve, and keeps what is needed to undo them."""

from dataclasses import dataclass, replace

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.presolve.absolutes import Absolutes
from scipplugin.relaxation.presolve.balls import PricedBalls, price_out
from scipplugin.relaxation.presolve.columns import (
    Completion,
    fix_dominated,
    fold_epigraphs,
    remove_from_rows,
)
from scipplugin.relaxation.presolve.cones import Norm, simplify_cones
from scipplugin.relaxation.presolve.links import fold_links, fold_single_rows
from scipplugin.relaxation.presolve.off_state import tighten_by_off_state
from scipplugin.relaxation.presolve.sides import Sides, split_sides
from scipplugin.relaxation.presolve.statement import (
    Square,
    Statement,
    activities,
    implied_ranges,
    merged,
)
from scipplugin.relaxation.problem import Problem, Quadratic

_MOST_ROUNDS = 10
# With more caps than this, the LP is quicker than a dense method.
MOST_CAPS = 12

Step = Completion | Norm | Sides | Absolutes


@dataclass(frozen=True, eq=False)
class Reduction:
    """A problem in the author's units, whose variables are those `kept` of the statement's.

    `reach` bounds the size of each, by its bounds and the rows. If `balls` are priced out, the
    problem has only bounds in their place.
    """

    problem: Problem
    kept: Ints
    reach: Floats
    fixed: Floats
    completions: list[Step]
    balls: PricedBalls | None = None

    def restored(self, point: Floats) -> Floats:
        values = self.fixed.copy()
        values[self.kept] = point
        for completion in reversed(self.completions):
            completion.apply(values)
        return values


def reduce(statement: Statement, reformulates: bool) -> Reduction | None:
    """Return None if bounds clash, or too many caps are left.

    If it `reformulates`, the relaxation is tighter than the families of cuts alone make it.
    """
    completions = _simplify(statement)
    if completions is None or len(statement.squares) > MOST_CAPS:
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        completions += simplify_cones(statement)
        if reformulates:
            completions += split_sides(statement, _plain_variables(statement))
            tighten_by_off_state(statement)
        return _compacted(statement, completions)


def reduce_to_switches(statement: Statement) -> Reduction | None:
    """Return None if bounds clash, or a square is left that cannot be priced out."""
    completions = _simplify(statement)
    if completions is None or (priced := price_out(statement)) is None:
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        reduction, balls = _compacted(priced[0], completions), priced[1]
    members = np.searchsorted(reduction.kept, balls.members)
    return replace(reduction, balls=balls._replace(members=members))


def _simplify(statement: Statement) -> list[Step] | None:
    with np.errstate(invalid="ignore", over="ignore"):
        fold_links(statement)
        is_plain = _plain_variables(statement)
        completions: list[Step] = []
        for _ in range(_MOST_ROUNDS):
            if np.any(statement.lower > statement.upper):
                return None
            steps = [step(statement, is_plain) for step in (remove_from_rows, fold_epigraphs)]
            completions += filter(None, steps)
            _drop_redundant_sides(statement)
            if not (fix_dominated(statement, is_plain) or steps[0]):
                break
            fold_single_rows(statement)
        return None if np.any(statement.lower > statement.upper) else completions


def _plain_variables(statement: Statement) -> Bools:
    """Those that occur in linear terms only, and switch nothing."""
    is_plain = np.ones(statement.size + 1, dtype=bool)
    squares = statement.all_squares
    radii = np.array([square.radius for square in squares], dtype=np.intp)
    is_plain[np.concatenate([statement.switch, radii, *(s.members for s in squares)])] = False
    return is_plain[:-1]


def _drop_redundant_sides(statement: Statement) -> None:
    rows, is_linear = statement.rows, statement.is_linear
    least, most = map(rows.sums, activities(rows, *statement.ranges()))
    # An empty row is left with the rounding errors of what was taken out of it.
    slack = 1e-9 * (rows.lengths == 0)
    is_range = is_linear & ((rows.lower < rows.upper) | (rows.lengths == 0))
    rows.lower[is_range & (least >= rows.lower - slack)] = -np.inf
    rows.upper[is_range & (most <= rows.upper + slack)] = np.inf
    statement.drop_rows(np.isinf(rows.lower) & np.isinf(rows.upper) & is_linear)


def _compacted(statement: Statement, completions: list[Step]) -> Reduction:
    lower, upper = implied_ranges(statement, rounds=1)
    rows, size = statement.rows, statement.size
    is_unused = _plain_variables(statement) & (np.bincount(rows.column, minlength=size) == 0)
    is_settled = (lower == upper) | ((statement.cost == 0) & (lower <= 0) & (upper >= 0))
    is_settled &= (statement.switch < 0) | ((statement.lower <= 0) & (statement.upper >= 0))
    kept = np.flatnonzero(~(is_unused & is_settled))
    fixed = np.where(is_unused & is_settled & (lower == upper), lower, 0.0)
    position = np.full(size + 1, -1)
    position[kept] = np.arange(len(kept))

    def quadratic(square: Square, linear: Floats, constant: float) -> Quadratic:
        members, radius = position[square.members], int(position[square.radius])
        return Quadratic(
            members, square.matrix, linear[kept], float(constant), radius, square.diagonal
        )

    caps = []
    for row, square in statement.squares.items():
        linear = np.bincount(rows.column, rows.value * (rows.row == row), size).astype(float)
        caps.append(quadratic(square, linear, -rows.upper[row]))
    constant = statement.offset + float(statement.cost @ fixed)
    rows = rows.where(statement.is_linear & (np.isfinite(rows.lower) | np.isfinite(rows.upper)))
    problem = Problem(
        quadratic(merged(statement.objective), statement.cost, constant),
        tuple(caps),
        replace(rows, column=position[rows.column]),
        statement.lower[kept],
        statement.upper[kept],
        statement.is_integer[kept],
        position[statement.switch[kept]],
    )
    return Reduction(problem, kept, np.maximum(-lower, upper)[kept], fixed, completions)
