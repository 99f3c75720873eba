"""A change from SCIP's columns to variables u of order one, which begin with the y."""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.handler.run.block import Block
from scipplugin.handler.run.columns import Affine, Columns, side_by_side


@dataclass(frozen=True, eq=False)
class Substitution:
    """Each column of the model in terms of u, and the links among the u.

    Each y is zero where its u is, and each switch is a u. The last two u are the constants 0 and 1.
    """

    columns: Affine
    switch: Ints
    least: Floats
    most: Floats

    @property
    def size(self) -> int:
        return len(self.columns.column) + 2

    def linear(self, members: Ints, values: Floats) -> tuple[Floats, float]:
        """Return Σ values · column[members] as coefficients of u and a constant."""
        own = self.columns[members]
        dense = np.bincount(own.column, values * own.scale, self.size).astype(float)
        return dense, float(values @ own.shift)

    def from_columns(self, values: Floats) -> Floats:
        own, u = self.columns, np.zeros(self.size)
        u[own.column], u[-1] = (values[: len(own.column)] - own.shift) / own.scale, 1.0
        return u

    def to_columns(self, u: Floats) -> Floats:
        return np.append(self.columns.at(u), 0.0)

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        first, second = self.from_columns(lower), self.from_columns(upper)
        least, most = np.minimum(first, second), np.maximum(first, second)
        least[self.switch] = np.maximum(least[self.switch], 0.0)
        most[self.switch] = np.minimum(most[self.switch], 1.0)
        return least, most


def substitution(
    blocks: list[Block], columns: Columns, typical: Floats, budgets: list[Floats]
) -> Substitution | None:
    """Return one in the units of the point `typical`, or None if presolve has tangled y and z."""
    count = columns.own_count
    moving = [block.y.scale != 0 for block in blocks]
    y = side_by_side([block.y[mask] for block, mask in zip(blocks, moving, strict=True)])
    z = side_by_side([block.z[mask] for block, mask in zip(blocks, moving, strict=True)])
    radii = [
        np.sqrt(b[:, None] / (block.variances + 1e-250))
        for block, b in zip(blocks, budgets, strict=True)
    ]
    least, most, radius = (
        np.concatenate([table[mask] for table, mask in zip(tables, moving, strict=True)]) / y.scale
        for tables in ([block.least for block in blocks], [block.most for block in blocks], radii)
    )
    least, most = np.where(y.scale > 0, least, most), np.where(y.scale > 0, most, least)

    y_columns, slot = np.unique(y.column, return_inverse=True)
    scale, shift = np.maximum(np.abs(typical[:count]), 1.0), np.zeros(count)
    scale[columns.is_integer[:count]] = 1.0
    for block, budget in zip(blocks, budgets, strict=True):
        slopes = np.abs(block.coefficients * block.linear.scale) / budget[:, None]
        is_budget = (slopes > 0) & ~columns.is_integer[block.linear.column]
        scale[block.linear.column[is_budget]] = 1 / slopes[is_budget]
    shift[y.column] = -y.shift / y.scale
    switched = z[z.column >= 0]
    scale[switched.column], shift[switched.column] = (
        switched.scale,
        -switched.shift * switched.scale,
    )
    position = np.argsort(np.concatenate([y_columns, np.setdiff1d(np.arange(count), y_columns)]))

    # A y may be always on in one constraint and switched in another, but cannot have two switches.
    own_switch = np.where(z.column >= 0, position[z.column], count + (z.shift > 0.5))
    switch = _lowest(own_switch, slot).astype(np.intp)
    least, most = -_lowest(-least, slot), _lowest(most, slot)
    if (
        not len(y_columns)
        or columns.is_integer[y_columns].any()
        or np.any(shift[y.column] != -y.shift / y.scale)
        or not columns.is_integer[switched.column].all()
        or np.any((np.abs(switched.scale) != 1) | (scale[switched.column] != switched.scale))
        or np.any((own_switch != switch[slot]) & (own_switch <= count))
        or np.any(least > most)
    ):
        return None
    sizes = np.minimum(np.maximum(np.abs(least), np.abs(most)), 3 * _lowest(np.abs(radius), slot))
    sizes[(sizes == 0) | (sizes > 1e100)] = 1.0
    scale[y_columns] = sizes
    return Substitution(Affine(position, scale, shift), switch, least / sizes, most / sizes)


def _lowest(values: Floats | Ints, groups: Ints) -> Floats:
    lowest = np.full(groups.max(initial=-1) + 1, np.inf)
    np.minimum.at(lowest, groups, values)
    return lowest
