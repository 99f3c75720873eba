"""The most of √(base + weights·z) − costs·z over binary z with sizes·z ≤ room.

It is a branch-and-bound. For every slope s > 0, √u ≤ 1/(4s) + s·u, which leaves a knapsack whose LP
bounds the node. Weights and sizes are at least 0, costs have any sign, and `room` may be infinite.
"""

import math
from collections.abc import Callable

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin._compiled import kernel

#: Takes weights, costs, sizes, base, room, a tolerance and a budget of work. Returns an upper
#: bound, the best z found and the work done. The bound holds even if the work ran out.
Oracle = Callable[[Floats, Floats, Floats, float, float, float, int], tuple[float, Bools, int]]

# What a node in NumPy counts as, in the compiled code's units of work.
_NODE_WORK = 500
_SLOPES = np.geomspace(0.5, 2, 9)[:, None]


def load_oracle() -> Oracle:
    compiled = kernel("cuts._oracle")
    return compiled.best_set if compiled else best_set


def best_set(
    weights: Floats,
    costs: Floats,
    sizes: Floats,
    base: float,
    room: float,
    tolerance: float,
    work: int,
) -> tuple[float, Bools, int]:
    """The `Oracle` in NumPy. It bounds each node by several slopes at once."""
    chosen = np.zeros(len(weights), bool)
    best, unexplored, done = math.sqrt(base), -math.inf, 0
    stack = [(chosen, ~chosen, 0.5 / math.sqrt(max(base + weights.sum() / 4, 1e-24)))]
    while stack:
        on, free, slope = stack.pop()
        done += _NODE_WORK
        weight, cost, left = base + weights @ on, costs @ on, room - float(sizes @ on)
        if left < 0:
            continue
        # Gains only fall as the set grows, so what does not pay now never will.
        pays = np.sqrt(weight + weights) - math.sqrt(weight) > costs
        items = np.flatnonzero(free & pays & (sizes <= left))
        slopes = slope * _SLOPES
        profits = slopes * weights[items] - costs[items]
        prices = _prices(profits, sizes[items], left)
        profits -= prices[:, None] * sizes[items]
        bounds = np.maximum(profits, 0).sum(axis=1) + prices * min(left, sizes.sum()) - cost
        bounds += (0.25 / slopes + slopes * weight)[:, 0]
        lowest = int(bounds.argmin())
        reduced, rounded = profits[lowest], on.copy()
        rounded[items] = reduced > 0
        for z in (on, rounded):
            value = math.sqrt(base + weights @ z) - float(costs @ z)
            if value > best and sizes @ z <= room:
                best, chosen = value, z
        gap = bounds[lowest] - best - tolerance
        if gap <= 0 or not len(items):
            continue
        if done >= work:
            unexplored = max(unexplored, bounds[lowest])
            continue
        is_open = np.abs(reduced) < gap
        branch = int(np.argmax(np.where(is_open, weights[items], -1.0)))
        is_open[branch] = False
        free = np.zeros_like(on)
        free[items] = is_open
        for is_on in (reduced[branch] <= 0, reduced[branch] > 0):
            child = rounded & ~free
            child[items[branch]] = is_on
            stack.append((child, free, float(slopes[lowest, 0])))
    return max(best + tolerance, unexplored), chosen, done


def _prices(profits: Floats, sizes: Floats, room: float) -> Floats:
    """Return the dual value of the knapsack's LP for each row of profits."""
    if sizes.sum() <= room:
        return np.zeros(len(profits))
    ratios = np.maximum(profits, 0) / np.maximum(sizes, 1e-100)
    order = np.argsort(-ratios, axis=1)
    critical = np.argmax(np.cumsum(sizes[order], axis=1) > room, axis=1)
    rows = np.arange(len(profits))
    return np.where(sizes[order[rows, critical]] > 0, ratios[rows, order[rows, critical]], 0.0)
