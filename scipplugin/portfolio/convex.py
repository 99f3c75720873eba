"""The answer without a model, where the limit on holdings turns out not to bind.

The variance is at least its tangent at any weights, so with any price on the cap or the floor the
Lagrangian is at least a linear function, whose least value is found by sorting. That bound is valid
however inexact the weights and the price are, and tight if they are optimal.
"""

from __future__ import annotations

import numpy as np

from scipplugin._checks import Floats
from scipplugin.portfolio.problem import ROUNDING, PortfolioProblem
from scipplugin.portfolio.weights import Effort, best_weights

# With more weights in play than this, the handler's search is the quicker.
_MOST_FREE = 200


def unlimited_optimum(problem: PortfolioProblem, deadline: float) -> Floats | None:
    """Return the best weights for any k if they are feasible. It gives up early if not likely."""
    assets = problem.eligible
    if problem.max_sharpe or problem.max_short is not None or problem.min_weight[assets].any():
        return None
    effort = Effort(deadline, min(3 * problem.k // 2 + 1, _MOST_FREE))
    weights = best_weights(problem, assets, assets < 0, effort)
    if weights is None or np.count_nonzero(weights) > problem.k:
        return None
    return None if problem.shortfall(weights, 1e3 * ROUNDING) else weights


def least_cost(problem: PortfolioProblem, weights: Floats) -> float:
    """Return a value that `problem.cost` of no feasible portfolio is below."""
    mean, cap, floor = problem.mean, problem.max_variance, problem.min_return
    variance, risk = problem.variance(weights), problem.times(weights) - problem.index_covariances
    # At the optimum, risk - price * mean is the same for all weights that are free to move.
    free = (problem.lower < weights) & (weights < problem.upper)
    spread = mean[free] - mean[free].sum() / max(free.sum(), 1)
    price = max(float(spread @ risk[free] / (spread @ spread)), 0.0) if spread.any() else 0.0
    if cap is None:
        costs = risk if floor is None else risk - price * (mean - floor)
        return variance - 2 * (float(risk @ weights) + problem.greatest(-costs))
    if price == 0 or variance < cap / 2:
        return -problem.greatest(mean)
    room = float(risk @ weights) + (cap - variance) / 2
    return -min(problem.greatest(mean), problem.greatest(mean - (risk - room) / price))
