"""Robust portfolios: the three counterparts of the paper's study."""

import math
from typing import Any

import numpy as np

from scipplugin.robust.arguments import checked_method, checked_uncertainty
from scipplugin.robust.results import RobustPortfolio
from scipplugin.robust.simplex import budgeted_dual, k_support, largest, simplex_optimum
from scipplugin.robust.worst_case import realised


def robust_portfolio(
    cost: Any, scale: Any, budget: float, k: int | None, method: str = "perspective"
) -> RobustPortfolio:
    """Minimise the worst cost of weights that are non-negative and sum to one.

    At most `k` costs move, by amounts x with ``sum((scale * x)**2) <= budget``.

    Parameters
    ----------
    cost : array
        The nominal costs. For returns, pass their negatives.
    scale : array or number
        Positive. The larger it is, the less a cost can move.
    budget : float
    k : int or None
        None lets all costs move.
    method : {"perspective", "budgeted", "ellipsoidal"}
        The perspective counterpart is exact for this set. The budgeted one lets each of `k` costs
        use the whole budget, and the ellipsoidal one ignores `k`.

    Returns
    -------
    RobustPortfolio
    """
    uncertainty = checked_uncertainty(cost, scale, budget, k)
    nominal, reach, k = uncertainty.cost, uncertainty.reach, uncertainty.k
    if checked_method(method) == "ellipsoidal":
        ellipsoid = checked_uncertainty(cost, scale, budget, None)
        weights, objective = simplex_optimum(nominal, ellipsoid.reach, ellipsoid.k, k_support)
    else:
        norm = budgeted_dual if method == "budgeted" else k_support
        weights, objective = simplex_optimum(nominal, reach, k, norm)
    moving = np.zeros(len(weights), dtype=bool)
    moving[largest(reach * weights, k)] = True
    worst = realised(uncertainty, weights, moving, -math.inf, "optimal")
    objective = max(objective, worst.value)
    return RobustPortfolio(
        weights, worst.nominal, worst.value, objective, worst, method, worst.names
    )
