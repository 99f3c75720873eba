"""A bound from the problem with no limit on holdings and no buy-in.

The variance is at least its tangent at any weights w, so with any price on the cap or the floor the
Lagrangian is at least a linear function, whose least value is found by sorting. The bound is thus
valid however inexact w and the price are, and tight if they are optimal.
"""

from __future__ import annotations

import math

import numpy as np

from scipplugin._checks import Floats
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.start import convex_allocation


def least_cost(problem: PortfolioProblem) -> float:
    """Return a value that `problem.cost` of no feasible portfolio is below."""
    allocation = convex_allocation(problem)
    if allocation is None:
        return -math.inf
    appetite, risk = allocation.appetite, problem.times(allocation.weights)
    variance = float(risk @ allocation.weights)
    if problem.max_variance is None:
        if problem.min_return is not None and math.isfinite(appetite):
            risk = risk - appetite * (problem.mean - problem.min_return)
        return max(2 * _least(problem, risk) - variance, 0.0)
    uncapped = _least(problem, -problem.mean)
    if appetite == 0:
        return uncapped
    excess = risk - (variance + problem.max_variance) / 2
    return max(_least(problem, excess / appetite - problem.mean), uncapped)


def _least(problem: PortfolioProblem, costs: Floats) -> float:
    """Minimise a linear function over weights that sum to one and stay below `max_weight`."""
    order = problem.eligible[np.argsort(costs[problem.eligible])]
    room = problem.max_weight[order]
    weights = np.clip(1 - (np.cumsum(room) - room), 0, room)
    return float(costs[order] @ weights / weights.sum())
