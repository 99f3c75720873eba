"""Whether the search is likely to beat branch-and-cut on a problem, beforehand and as it goes."""

import math

import numpy as np

from scipplugin.relaxation.problem import Problem

# The node solver is dense in the variables in use, and free ones always are.
_MOST_ROWS, _MOST_FREE = 3000, 800
_MOST_RADII = 5
# So many rows or further integers, such as a budget and limits on sectors, give cuts little to do.
_FEW, _FEW_ON_CONTINUOUS = 10, 500
_FIRST_TRIAL, _GROWTH, _GAP_LEFT = 1.5e8, 3.0, 0.6


def is_too_large(problem: Problem) -> bool:
    is_free = (problem.lower < 0) & (problem.upper > 0) & (problem.switch < 0)
    return len(problem.rows) > _MOST_ROWS or int(is_free.sum()) > _MOST_FREE


def has_fixed_alpha(problem: Problem) -> bool:
    """Whether only the objective pulls on the variables of balls. The lifted cuts excel there."""
    if len(problem.objective.members) or not problem.is_integer[problem.rows.column].all():
        return False
    members = np.concatenate([np.zeros(0, np.intp), *(cap.members for cap in problem.caps)])
    return (
        all(cap.matrix.ndim == 1 and not cap.linear.any() for cap in problem.caps)
        and all(cap.radius < 0 for cap in problem.caps)
        and len(np.unique(members)) == len(members)
        and not problem.is_integer[members].any()
    )


def has_many_radii(problem: Problem) -> bool:
    """The tree branches on each radius, which an LP need not do for a sum of squares."""
    cones = [cap for cap in problem.caps if cap.radius >= 0]
    radii = {cap.radius for cap in cones if problem.lower[cap.radius] < problem.upper[cap.radius]}
    return len(radii) > _MOST_RADII and all(cap.matrix.ndim == 1 for cap in cones)


def _is_hard_for_cuts(problem: Problem) -> bool:
    """An LP needs many dense rounds for a dense matrix, and gains little from a few rows."""
    rows, integers = problem.rows, np.count_nonzero(problem.is_integer)
    dense = [problem.switch[each.members] for each in problem.quadratics if each.matrix.ndim == 2]
    if any(4 * np.count_nonzero(switches >= 0) >= integers for switches in dense):
        return True
    others = problem.is_integer & ~problem.is_switch & (problem.switch < 0)
    on_integers = np.count_nonzero(rows.sums(problem.is_integer[rows.column]))
    is_free_of_fees = not problem.objective.linear[problem.is_integer].any()
    return len(rows) <= (_FEW_ON_CONTINUOUS if is_free_of_fees else 5 * _FEW) and (
        is_free_of_fees or max(int(on_integers), int(others.sum())) <= _FEW
    )


class Trial:
    """Lets a search go on while each threefold rise in its work closes a good share of its gap.

    In lot sizing or network design the proof comes from SCIP's own cuts, and this soon shows.
    """

    def __init__(self, problem: Problem, root_bound: float) -> None:
        self._due = math.inf if _is_hard_for_cuts(problem) else _FIRST_TRIAL
        self._bound = root_bound

    def is_lost(self, work: float, bound: float, best: float) -> bool:
        if work < self._due:
            return False
        if not (math.isfinite(best - bound) and best - bound <= _GAP_LEFT * (best - self._bound)):
            return True
        self._due, self._bound = _GROWTH * work, bound
        return False
