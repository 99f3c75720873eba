"""A whole SCIP model as a `ConvexProblem`, and the way back."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.handler.run.block import Block
from scipplugin.handler.run.columns import Columns
from scipplugin.handler.run.lp_rows import SparseRow
from scipplugin.handler.run.substitution import Substitution, substitution
from scipplugin.relaxation.convex_problem import ConvexProblem

# Beyond these the dense method is slower than the LP.
_MOST_ROWS = 500
_MOST_UNSWITCHED = 300
_LARGEST_ARRAY = 10_000_000


@dataclass(frozen=True, eq=False)
class Part:
    """One quadratic: the coordinates `slots` of a block's row are `factors` · u[members].

    Its other coordinates are fixed. The problem has the row divided by `budget`.
    """

    block: Block
    row: int
    slots: Ints
    members: Ints
    factors: Floats
    budget: float


@dataclass(frozen=True, eq=False)
class ConvexModel:
    """SCIP's objective is `objective_shift` + `objective_unit` · the problem's."""

    problem: ConvexProblem
    variables: Substitution
    parts: list[Part]
    objective_unit: float
    objective_shift: float

    def diagonals(self) -> Floats:
        """Return the D_k that the blocks have now."""
        return np.array(
            [
                np.bincount(
                    part.members,
                    part.block.diagonal[part.row, part.slots] * part.factors**2,
                    len(self.problem.switch),
                )
                * (part.block.knows_z / part.budget)
                for part in self.parts
            ]
        )

    def in_block(self, block: Block, u: Floats) -> Floats:
        """Return the block's y at a point whose start is `u`."""
        y = block.y.shift.copy()
        for part in self.parts:
            if part.block is block:
                y[part.row, part.slots] = part.factors * u[part.members]
        return y


def convex_model(
    blocks: list[Block], columns: Columns, rows: list[SparseRow], typical: Floats
) -> ConvexModel | None:
    """Return the model in units that the point `typical` suggests, or None if it does not fit."""
    budgets = [
        block.limit if block.is_ball else np.maximum(block.usage(block.y.at(typical)), 1e-3)
        for block in blocks
    ]
    variables = substitution(blocks, columns, typical, budgets)
    if variables is None:
        return None
    parts = list(_parts(blocks, budgets, variables))
    rows = [row for row in rows if not _is_implied_link(row, variables)]
    count, size = columns.own_count, len(variables.switch)
    switches = variables.switch[variables.switch < count]
    is_dense = any(block.matrix is not None for block in blocks)
    if (
        len(rows) > _MOST_ROWS
        or count - len(switches) - len(np.unique(switches)) > _MOST_UNSWITCHED
        or max(len(rows) * count, is_dense * len(parts) * size**2) > _LARGEST_ARRAY
    ):
        return None

    cost, shift = variables.linear(np.arange(count), columns.cost[:count])
    reached = float(np.abs(cost * variables.from_columns(typical)).sum())
    unit = max(reached, 1e-3 * float(np.abs(cost).max())) or 1.0
    matrices, linear, limits = zip(
        *(_quadratic(p, variables, is_dense) for p in parts), strict=True
    )
    problem = ConvexProblem(
        cost / unit,
        *_one_sided(rows, variables),
        np.array(matrices),
        np.array(linear),
        np.array(limits),
        variables.switch,
        variables.least,
        variables.most,
    )
    return ConvexModel(problem, variables, parts, unit, shift)


def _parts(blocks: list[Block], budgets: list[Floats], variables: Substitution) -> Iterator[Part]:
    for block, budget in zip(blocks, budgets, strict=True):
        for row in range(len(budget)):
            slots = np.flatnonzero(block.y.scale[row])
            y = block.y[row, slots]
            own = variables.columns[y.column]
            yield Part(block, row, slots, own.column, y.scale * own.scale, float(budget[row]))


def _quadratic(part: Part, variables: Substitution, is_dense: bool) -> tuple[Floats, Floats, float]:
    """Return Q, the linear part and the limit in terms of u."""
    block, row, size = part.block, part.row, len(variables.switch)
    terms, coefficients = block.linear[row], block.coefficients[row]
    moving = terms.column >= 0
    linear, constant = variables.linear(terms.column[moving], (coefficients * terms.scale)[moving])
    fixed_y = block.y.shift * (block.y.scale == 0)
    limit = block.limit[row] - constant - coefficients @ terms.shift - block.usage(fixed_y)[row]
    if block.matrix is None:
        matrix: Floats = np.zeros(size)
        np.add.at(matrix, part.members, block.variances[row, part.slots] * part.factors**2)
        matrix = np.diag(matrix) if is_dense else matrix
    else:
        matrix = np.zeros((size, size))
        own = block.matrix[np.ix_(part.slots, part.slots)] * np.outer(part.factors, part.factors)
        np.add.at(matrix, np.ix_(part.members, part.members), own)
        np.add.at(
            linear, part.members, 2 * (fixed_y[row] @ block.matrix)[part.slots] * part.factors
        )
    return matrix / part.budget, linear / part.budget, float(limit) / part.budget


def _one_sided(rows: list[SparseRow], variables: Substitution) -> tuple[Floats, Floats, Bools]:
    matrix, sides, equal = [], [], []
    for row in rows:
        dense, constant = variables.linear(row.columns, row.values)
        size = np.abs(dense).max() or 1.0
        for sign, side in [(1, row.upper), (-1, row.lower)][: 1 if row.lower == row.upper else 2]:
            if np.isfinite(side):
                matrix.append(sign * dense / size)
                sides.append(sign * (side - constant) / size)
                equal.append(row.lower == row.upper)
    return np.reshape(matrix, (-1, variables.size)), np.array(sides), np.array(equal, dtype=bool)


def _is_implied_link(row: SparseRow, variables: Substitution) -> bool:
    """Whether least·z ≤ y ≤ most·z implies the row."""
    if len(row.columns) > 2:
        return False
    own = variables.columns[row.columns]
    terms = dict(zip(own.column.tolist(), (row.values * own.scale).tolist(), strict=True))
    i = min(terms)
    if i >= len(variables.switch) or not terms.keys() <= {i, variables.switch[i]}:
        return False
    origin = float(row.values @ own.shift)
    on = origin + terms.get(variables.switch[i], 0.0)
    corners = [on + terms[i] * variables.least[i], on + terms[i] * variables.most[i]]
    corners += [origin] * int(variables.switch[i] != variables.size - 1)
    return bool(row.lower - 1e-9 <= min(corners) and max(corners) <= row.upper + 1e-9)
