"""The exact liftings of (18) and (17b), in the closed forms of Shi, Prokopyev and Zeng (2022).

Each keeps the slopes of (17) on one side of S. On the other side, coordinate j is traded against
the m heaviest of the first side, where m ≥ 1 is the least number that weighs as much as j does.
With A_m their weight, R_m the sum of their slopes, and A = base + a(S),

    lifted (18)   c_j = √(A − A_m + a_j) + R_m − √A   for j outside S;
    lifted (17b)  c_j = √A + R_m − √(A + A_m − a_j)   for j in S.

The weights of each row must be in falling order.
"""

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.cuts.balls import Balls
from scipplugin.cuts.majorant import Majorant, root_gain, sums_after, sums_before, tight_at


def majorants(balls: Balls) -> list[Majorant]:
    return [lifted_a(*balls.with_sets), lifted_b(*balls.with_sets)]


def lifted_a(weights: Floats, base: Floats, inside: Bools) -> Majorant:
    """Return the lifting of (18), which dominates (17a)."""
    own = weights * inside
    before, after = sums_before(own), base[:, None] + sums_after(own)
    slopes = root_gain(before[:, :-1] + after[:, 1:], own)
    traded = _traded(before, weights)
    total = after[:, 0]
    lifted = np.sqrt(after.take(traded) + weights) - np.sqrt(total)[:, None]
    lifted += sums_before(slopes).take(traded)
    return tight_at(total, np.where(inside, slopes, lifted * (weights > 0)), inside)


def lifted_b(weights: Floats, base: Floats, inside: Bools) -> Majorant:
    """Return the lifting of (17b), which dominates it."""
    own = weights * inside
    others = weights - own
    before, after = sums_before(own), base[:, None] + sums_after(own)
    total = after[:, 0]
    slopes = root_gain(total[:, None], others)
    added = sums_before(others)
    traded = _traded(added, weights)
    lifted = np.sqrt(total)[:, None] - np.sqrt(before[:, :-1] + after[:, 1:] + added.take(traded))
    lifted += sums_before(slopes).take(traded)
    return tight_at(total, np.where(inside, lifted * (weights > 0), slopes), inside)


def _traded(sums: Floats, weights: Floats) -> Ints:
    """Return for each weight the flat position of the first sum that reaches it, or the last."""
    rows, width = sums.shape
    # Complex numbers sort by real part first, so one search serves all rows, with no rounding.
    row = np.arange(rows)[:, None]
    found = np.searchsorted((row + 1j * sums).ravel(), row + 1j * weights)
    return np.minimum(found, row * width + width - 1)
