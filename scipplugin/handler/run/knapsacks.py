"""The cardinality and knapsack rows on the switches, and the cuts that come from them alone."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Floats
from scipplugin.cuts.balls import Knapsacks
from scipplugin.cuts.families import KNAPSACK_CUTS
from scipplugin.handler.run.block import Block
from scipplugin.handler.run.columns import Affine, Columns
from scipplugin.handler.run.lp_rows import SparseRow
from scipplugin.handler.run.row_writer import Cuts


class Knapsack(NamedTuple):
    """sizes·items ≤ room, where each item is a binary or its complement and each size positive."""

    items: Affine
    sizes: Floats
    room: float

    def within(self, lower: Floats, upper: Floats) -> "Knapsack":
        """Return what these bounds of the columns leave of it."""
        least, most = self.items.between(lower, upper)
        free = most > least + 0.5
        return Knapsack(
            self.items[free], self.sizes[free], max(self.room - float(self.sizes @ least), 0.0)
        )


def read_knapsacks(rows: Iterable[SparseRow], columns: Columns, feastol: float) -> list[Knapsack]:
    """Relax each side of each row to a knapsack, with the other variables at their best bounds."""
    is_binary = columns.is_integer & (columns.lower == 0) & (columns.upper == 1)
    found = []
    for row in rows:
        if np.count_nonzero(kept := is_binary[row.columns]) < 3:
            continue
        for values, side in ((row.values, row.upper), (-row.values, -row.lower)):
            if np.isinf(side):
                continue
            least = np.where(values > 0, columns.lower[row.columns], columns.upper[row.columns])
            # No cut may remove a solution that SCIP accepts within its tolerance.
            room = float(side - values @ least + feastol * max(abs(side), 1.0))
            sizes = np.abs(values[kept])
            if 0 <= room < sizes.sum():
                items = Affine(row.columns[kept], np.sign(values[kept]), least[kept])
                found.append(Knapsack(items, sizes, room))
    return found


def tightest_for_each(block: Block, knapsacks: Sequence[Knapsack]) -> Knapsacks | None:
    """Return for each ball the knapsack with room for the least share of its switches."""
    places: dict[tuple[int, bool], list[int]] = defaultdict(list)
    first = np.arange(block.z.column.size) if block.merged_z is None else np.unique(block.merged_z)
    keys = zip(block.z.column.take(first).tolist(), block.z.scale.take(first).tolist(), strict=True)
    for place, (column, scale) in zip(first.tolist(), keys, strict=True):
        places[column, scale > 0].append(place)
    count, width = block.z.column.shape
    sizes, rooms, shares = np.zeros((count, width)), np.full(count, np.inf), np.ones(count)
    for items, row_sizes, room in knapsacks:
        members = enumerate(zip(items.column.tolist(), (items.scale > 0).tolist(), strict=True))
        if pairs := [(place, k) for k, key in members for place in places.get(key, ())]:
            flat, entries = np.array(pairs).T
            totals = np.bincount(flat // width, row_sizes[entries], count)
            is_tighter = room < shares * totals
            shares[is_tighter], rooms[is_tighter] = room / totals[is_tighter], room
            sizes[is_tighter] = 0.0
            moves = is_tighter[flat // width]
            sizes.put(flat[moves], row_sizes[entries[moves]])
    return Knapsacks(sizes, rooms) if sizes.any() else None


def knapsack_cuts(
    knapsack: Knapsack, values: Floats, families: Sequence[str], local: bool
) -> Cuts | None:
    """Return the cut of the chosen families that `values` violate most for its length."""
    z = np.clip(knapsack.items.at(values), 0.0, 1.0)
    candidates = [
        (
            float((coefficients @ z - limit) / np.linalg.norm(coefficients)),
            name,
            coefficients,
            limit,
        )
        for name in families
        if name in KNAPSACK_CUTS
        for coefficients, limit in KNAPSACK_CUTS[name](knapsack.sizes, knapsack.room, z)
    ]
    if not candidates:
        return None
    _, name, coefficients, limit = max(candidates, key=lambda candidate: candidate[0])
    return Cuts(
        knapsack.items[None], coefficients[None], np.array([limit]), np.zeros(1, int), [name], local
    )
