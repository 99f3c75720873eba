"""Bounds a `ConvexProblem`.

Few z are positive at the optimum, so it is solved on a working set of them, and the others are
priced. The bound is the Lagrangian's least value over all variables. It is therefore valid whatever
the working set, and however accurate the solve.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin.relaxation.convex_problem import ConvexProblem, Prices, linearise
from scipplugin.relaxation.interior import iterates
from scipplugin.relaxation.restriction import Restriction, free_variables

_MOST_WORKING_VARIABLES = 500
_MOST_PRICING_ROUNDS = 12
_COLD_BARRIER, _WARM_BARRIER = 0.1, 0.003
_FAR = 0.02


class Goal(NamedTuple):
    """Stop at a bound above `cutoff`, or within `accuracy` or a `share` of the way to `cutoff`."""

    cutoff: float
    accuracy: float
    share: float = 0.0


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A bound, and the point and multipliers that gave it.

    Attributes
    ----------
    reduced : moving variable j off its best bound by one raises the bound by |reduced[j]|.
    ratios : the points p at which tangents to y² / z support the bound.
    solved : whether `point` is feasible and optimal to the goal's accuracy.
    """

    bound: float
    point: Floats
    prices: Prices
    reduced: Floats
    ratios: Floats
    solved: bool


def relax(
    problem: ConvexProblem,
    diagonals: Floats,
    lower: Floats,
    upper: Floats,
    working: Bools,
    goal: Goal,
    guess: Floats | None = None,
) -> Relaxed | None:
    """Return a relaxation that is solved or beyond the cutoff, or None if the method fails.

    The switches outside the mask `working` start off.
    """
    barrier = _COLD_BARRIER if guess is None else _WARM_BARRIER
    closed = problem.is_switch & (lower <= 0) & (upper > 0) & ~working
    for _ in range(_MOST_PRICING_ROUNDS):
        narrowed = np.where(closed, 0.0, upper)
        free = free_variables(problem, lower, narrowed)
        if not 0 < len(free) <= _MOST_WORKING_VARIABLES:
            return None
        with np.errstate(all="ignore"):
            part = Restriction(problem, diagonals, lower, narrowed, free)
            for iterate in iterates(part.dense, part.start(guess), barrier):
                value, estimate = iterate.value, iterate.estimate
                allowed = max(goal.accuracy, goal.share * min(goal.cutoff - estimate, _FAR))
                is_near = max(abs(value - estimate), iterate.infeasibility) < allowed
                if not is_near and estimate < goal.cutoff:
                    continue
                point, prices = part.point(iterate), part.prices(iterate)
                linear = linearise(problem, diagonals, point[: len(problem.switch)], prices)
                bound = linear.least(lower, upper)
                enough = min(value - 2 * allowed, goal.cutoff) if is_near else goal.cutoff
                if bound >= enough:
                    return Relaxed(bound, point, prices, linear.reduced, linear.ratios, is_near)
                if linear.least(lower, narrowed) >= enough:
                    break
            else:
                return None
        gains = np.where(closed, np.minimum(linear.reduced, 0), 0)
        entering = min(np.count_nonzero(gains), max(10, len(free) // 4))
        closed[np.argsort(gains, kind="stable")[:entering]] = False
    return None
