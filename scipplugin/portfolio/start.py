"""A rough sparse portfolio without a search: thin out the convex optimum."""

from __future__ import annotations

import math

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.weights import THRESHOLD_TOLERANCE, Effort, best_weights, convex_weights

# How many assets each ranking puts on the shortlist, unless k is larger.
_SHORTLISTED = 50


def rough_weights(problem: PortfolioProblem, deadline: float = math.inf) -> Floats | None:
    """Drop the smallest holdings in stages, until all may be held. It hurries after `deadline`.

    Returns
    -------
    ndarray or None
        Weights that respect the limits on holdings and the thresholds, if any were found. They may
        miss the cap or the floor.
    """
    held = _shortlist(problem)
    while (weights := convex_weights(problem, held, deadline)) is not None:
        order = held[np.argsort(-np.abs(weights[held]), kind="stable")]
        held = order[: max(np.count_nonzero(weights), problem.min_holdings)]
        excess = len(held) - len(_affordable(problem, held))
        if excess == 0:
            return _weights_on(problem, held, weights, deadline)
        held = held[: -math.ceil(excess / 2)]
    # What was left could not absorb all the capital, so take the assets that absorb the most.
    roomiest = problem.eligible[np.argsort(-problem.upper[problem.eligible], kind="stable")]
    return _weights_on(problem, _affordable(problem, roomiest), problem.upper, deadline)


def _shortlist(problem: PortfolioProblem) -> Ints:
    """Return the calmest and the most rewarding assets: the optimum over thousands takes long."""
    assets = problem.eligible
    risks = (problem.variances - 2 * problem.index_covariances)[assets]
    rankings = [risks, problem.times(problem.upper)[assets]]
    if problem.maximises or problem.min_return is not None:
        excess = (problem.mean - problem.risk_free)[assets]
        rankings += [-excess, -excess / np.sqrt(np.maximum(problem.variances[assets], 1e-300))]
    count = max(problem.k, _SHORTLISTED)
    return assets[np.unique([np.argsort(each, kind="stable")[:count] for each in rankings])]


def _affordable(problem: PortfolioProblem, order: Ints) -> Ints:
    """Return the longest start of `order` that the limit and the buy-in thresholds allow."""
    return order[np.cumsum(problem.min_weight[order]) <= 1 + THRESHOLD_TOLERANCE][: problem.k]


def _weights_on(
    problem: PortfolioProblem, held: Ints, signs: Floats, deadline: float
) -> Floats | None:
    if len(held) < problem.min_holdings:
        return None
    return best_weights(problem, held, signs[held] < 0, Effort(deadline))
