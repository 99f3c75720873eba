"""Sharpens the eigenvalue test with side rows that have no negative coefficient.

For each variable i, the test needs the largest sum of row i's terms over the variables that can
be chosen along with i. Limits on groups and a knapsack leave fewer of those than k does.
"""

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.pca.rows import SideRows
from scipplugin.pca.schur import RowSums
from scipplugin.pca.support import top_sums

# Each costs a sort in every power step.
_MOST_GROUPS = 40


class Packing:
    """The conflicts, disjoint groups and knapsacks among some side rows."""

    def __init__(self, rows: SideRows) -> None:
        is_packing = (rows.coefficients >= 0).all(axis=1) & rows.coefficients.any(axis=1)
        coefficients, limits = rows.coefficients[is_packing], rows.limits[is_packing]
        heavy = (coefficients > limits[:, None] / 2).astype(np.float32)
        self.compatible = heavy.T @ heavy == 0 if heavy.any() else None
        largest = coefficients.max(axis=1, keepdims=True)
        is_count = ((coefficients == 0) | (coefficients == largest)).all(axis=1)
        self.knapsacks = SideRows(coefficients[~is_count], limits[~is_count])
        self.groups = _disjoint(coefficients[is_count] > 0, (limits / largest[:, 0])[is_count])

    def drop_conflicts(self, coupling: Floats, free: Ints) -> None:
        """Zero the coupling of pairs that no feasible support holds."""
        if self.compatible is not None:
            coupling *= self.compatible.take(free, axis=0).take(free, axis=1)

    def row_sums(self, chosen: Ints, free: Ints) -> RowSums:
        """Return what takes the place of `top_sums` at a node where each free variable fits."""
        if not self.groups and not self.knapsacks:
            return top_sums
        groups, is_loose = [], np.ones(len(free), dtype=bool)
        for is_member, limit in zip(self.groups.coefficients, self.groups.limits, strict=True):
            members, places = np.flatnonzero(is_member[free]), int(limit - is_member[chosen].sum())
            if 0 < places < len(members):
                groups.append((members, places))
                is_loose[members] = False
        knapsack = self._tightest_knapsack(chosen, free)

        def sums(terms: Floats, count: int) -> Floats:
            paid = _priced(terms, count, *knapsack) if knapsack and count else 0.0
            parts = [terms[:, is_loose]]
            for members, places in groups:
                best = np.sort(terms.take(members, axis=1), axis=1)[:, -places:]
                best[members, 0] = 0.0  # A member takes one of the places itself.
                parts.append(best)
            return paid + top_sums(np.hstack(parts), count)

        return sums

    def _tightest_knapsack(self, chosen: Ints, free: Ints) -> tuple[Floats, float] | None:
        if not self.knapsacks:
            return None
        sizes, slack = self.knapsacks.coefficients[:, free], self.knapsacks.slack(chosen)
        row = int(np.argmax(sizes.sum(axis=1) / np.maximum(slack, 1e-12)))
        return (sizes[row], float(slack[row])) if sizes[row].any() else None


def _disjoint(members: Floats, limits: Floats) -> SideRows:
    """Keep the groups that rule out the most, each without the members of those before it."""
    is_taken = np.zeros(members.shape[1], dtype=bool)
    kept: list[tuple[Bools, float]] = []
    for row in np.argsort(-members.sum(axis=1) / np.maximum(limits, 1), kind="stable"):
        own = np.logical_and(members[row], ~is_taken)
        # A pair is already a conflict.
        if own.sum() > max(limits[row], 2) and len(kept) < _MOST_GROUPS:
            kept.append((own, limits[row]))
            is_taken |= own
    rows = np.reshape([own for own, _ in kept], (len(kept), len(is_taken)))
    return SideRows(rows.astype(float), np.array([limit for _, limit in kept]))


def _priced(terms: Floats, count: int, sizes: Floats, capacity: float) -> Floats:
    """Charge the terms, in place, for their use of a knapsack. Return each row's refund.

    Any price of at least 0 gives a bound. This one is where the greedy filling stops.
    """
    left = np.maximum(capacity - sizes, 0.0)
    ratios = terms / np.maximum(sizes, 1e-9 * sizes.max())
    rows = np.arange(len(terms))[:, None]
    best = np.argpartition(ratios, -count, axis=1)[:, -count:]
    best = best[rows, np.argsort(-ratios[rows, best], axis=1)]
    overflows = sizes[best].cumsum(axis=1) > left[:, None]
    prices = (ratios[rows, best] * overflows).max(axis=1)
    terms -= prices[:, None] * sizes
    np.maximum(terms, 0.0, out=terms)
    return prices * left
