"""A model with one quadratic as a `PerspectiveProblem`, in variables of order one."""

from dataclasses import dataclass, replace

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.cuts.relaxation import PerspectiveProblem
from scipplugin.handler.block import Block
from scipplugin.handler.columns import Affine, Columns
from scipplugin.handler.lp_rows import SparseRow

_MOST_ROWS = 500
_MOST_OTHER_COLUMNS = 300
_LARGEST_DENSE = 5_000_000


@dataclass(frozen=True, eq=False)
class ConvexModel:
    """The problem, and how its variables u relate to SCIP's.

    Attributes
    ----------
    columns : each column of the model in terms of u. The last two of u are the constants 0 and 1.
    slots : the block's coordinates that are the first entries of u. The others are fixed.
    sizes : the unit of each of those.
    objective_unit, objective_shift : SCIP's objective is their line through the problem's.
    budget_unit : the unit of the quadratic constraint, in those of the block.
    """

    problem: PerspectiveProblem
    columns: Affine
    slots: Ints
    sizes: Floats
    objective_unit: float
    objective_shift: float
    budget_unit: float

    def from_columns(self, values: Floats) -> Floats:
        own = self.columns
        u = np.zeros(len(self.problem.cost))
        u[own.column], u[-1] = (values[: len(own.column)] - own.shift) / own.scale, 1.0
        return u

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        first, second = self.from_columns(lower), self.from_columns(upper)
        least, most = np.minimum(first, second), np.maximum(first, second)
        switch = self.problem.switch
        least[switch], most[switch] = np.maximum(least[switch], 0.0), np.minimum(most[switch], 1.0)
        return least, most

    def diagonal(self, block_diagonal: Floats) -> Floats:
        return block_diagonal[self.slots] * self.sizes**2 / self.budget_unit


def convex_model(
    block: Block, columns: Columns, rows: list[SparseRow], typical: Floats
) -> ConvexModel | None:
    """Return the model in units that the point `typical` suggests, or None if it does not fit."""
    count = columns.own_count
    slots = np.flatnonzero(block.y.scale[0])
    y, z = block.y[0][slots], block.z[0][slots]
    switched = z.column >= 0
    polarities = set(zip(z.column[switched].tolist(), z.scale[switched].tolist(), strict=True))
    switches = np.unique(z.column[switched])
    if (
        not len(slots)
        or len(np.unique(y.column)) < len(slots)
        or columns.is_integer[y.column].any()
        or not columns.is_integer[switches].all()
        or len(polarities) > len(switches)
        or np.any(np.abs(z.scale[switched]) != 1)
        or count - len(switches) - np.count_nonzero(switched) > _MOST_OTHER_COLUMNS
    ):
        return None
    least, most = block.least[0, slots], block.most[0, slots]
    if np.any(least > most):
        return None
    rows = _without_links(rows, y, z, least, most)
    if len(rows) > _MOST_ROWS or len(rows) * count > _LARGEST_DENSE:
        return None

    typical_y = block.y.at(typical)
    budget_unit = 1.0 if block.is_ball else max(float(block.usage(typical_y)[0]), 1e-3)
    variances = np.maximum(block.variances[0, slots], 1e-300)
    sizes = np.minimum(
        np.maximum(np.abs(least), np.abs(most)), 3 * np.sqrt(budget_unit / variances)
    )
    sizes[(sizes == 0) | (sizes > 1e100)] = 1.0

    position, scale, shift = np.zeros(count, np.intp), np.ones(count), np.zeros(count)
    others = np.setdiff1d(np.arange(count), y.column)
    position[y.column], position[others] = np.arange(len(slots)), np.arange(len(slots), count)
    continuous = others[~columns.is_integer[others]]
    scale[continuous] = np.maximum(np.abs(typical[continuous]), 1.0)
    for column, coefficient in zip(
        block.linear.column[0], block.coefficients[0] * block.linear.scale[0], strict=True
    ):
        if coefficient and column in continuous:
            scale[column] = budget_unit / abs(coefficient)
    scale[y.column], shift[y.column] = sizes / y.scale, -y.shift / y.scale
    scale[z.column[switched]] = z.scale[switched]
    shift[z.column[switched]] = -z.shift[switched] * z.scale[switched]

    def substituted(members: Ints, values: Floats) -> tuple[Floats, float]:
        dense = np.bincount(position[members], values * scale[members], count + 2).astype(float)
        return dense, float(values @ shift[members])

    matrix, sides = np.zeros((len(rows), count + 2)), np.zeros((2, len(rows)))
    for k, row in enumerate(rows):
        dense, constant = substituted(row.columns, row.values)
        size = np.abs(dense).max() or 1.0
        matrix[k], sides[:, k] = dense / size, (np.array([row.lower, row.upper]) - constant) / size

    cost, objective_shift = substituted(np.arange(count), columns.cost[:count])
    reached = float(np.abs(columns.cost[:count] * (typical[:count] - shift)).sum())
    objective_unit = max(reached, 1e-3 * float(np.abs(cost).max())) or 1.0

    moving = block.linear.column[0] >= 0
    terms, coefficients = block.linear[0], block.coefficients[0]
    linear, constant = substituted(terms.column[moving], (coefficients * terms.scale)[moving])
    fixed_y = block.y.shift * (block.y.scale == 0)
    limit = block.limit[0] - constant - coefficients @ terms.shift - block.usage(fixed_y)[0]
    if block.matrix is None:
        quadratic = block.variances[0, slots] * sizes**2
    else:
        quadratic = block.matrix[np.ix_(slots, slots)] * np.outer(sizes, sizes)
        linear[: len(slots)] += 2 * (fixed_y @ block.matrix)[0, slots] * sizes

    problem = PerspectiveProblem(
        cost / objective_unit,
        matrix,
        sides[0],
        sides[1],
        quadratic / budget_unit,
        linear / budget_unit,
        float(limit) / budget_unit,
        np.where(switched, position[z.column], count + (z.shift > 0.5)),
        least / sizes,
        most / sizes,
    )
    own = Affine(position, scale, shift)
    return ConvexModel(problem, own, slots, sizes, objective_unit, objective_shift, budget_unit)


def with_margin(problem: PerspectiveProblem, margin: float) -> PerspectiveProblem:
    return replace(problem, limit=problem.limit - margin)


def _without_links(
    rows: list[SparseRow], y: Affine, z: Affine, least: Floats, most: Floats
) -> list[SparseRow]:
    """Leave out the rows that least·z ≤ y ≤ most·z implies."""
    slot_of = {column: i for i, column in enumerate(y.column.tolist())}

    def is_implied(row: SparseRow) -> bool:
        terms = dict(zip(row.columns.tolist(), row.values.tolist(), strict=True))
        i = next((slot_of[column] for column in terms if column in slot_of), None)
        if i is None or not terms.keys() <= {y.column[i], z.column[i]}:
            return False
        on_y = terms[y.column[i]] / y.scale[i]
        on_z = terms.get(z.column[i], 0.0) / (z.scale[i] or 1.0)
        origin = -on_y * y.shift[i] - on_z * z.shift[i]
        corners = [origin + on_z + on_y * least[i], origin + on_z + on_y * most[i]]
        corners += [origin] if z.scale[i] else []
        return row.lower - 1e-9 <= min(corners) and max(corners) <= row.upper + 1e-9

    return [row for row in rows if len(row.columns) > 2 or not is_implied(row)]
