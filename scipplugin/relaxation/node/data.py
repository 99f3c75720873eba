"""A `Problem` laid out for the node solver, and the state of a node."""

from enum import IntEnum

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.problem import Problem
from scipplugin.relaxation.quadratic import diagonal_of

# Without curvature, a link with a larger big-M says nothing and only spoils the Newton systems.
_LARGEST_BIG_M = 1e4


class Status(IntEnum):
    SOLVED = 0
    PRUNED = 1
    PAUSED = 2
    FAILED = 3


class NodeData:
    """The objective, the caps and the rows are numbered in this order, and called constraints.

    Attributes
    ----------
    linear, diagonal, variance : for each quadratic and variable, the linear term, D and Q_jj.
    members, remainders : for each quadratic, Q − D and its variables. Both are empty if Q = D.
    is_loose : the switched variables whose link is ignored until their switch is fixed.
    integer_rows : the rows that hold unswitched integers alone.
    """

    def __init__(self, problem: Problem) -> None:
        quadratics, self.rows = problem.quadratics, problem.rows
        self.size, self.switch, self.is_integer = problem.size, problem.switch, problem.is_integer
        self.linear = np.array([each.linear for each in quadratics], dtype=float)
        self.constant = np.array([each.constant for each in quadratics], dtype=float)
        self.radius = np.array([each.radius for each in quadratics])
        self.diagonal, self.variance = np.zeros((2, *self.linear.shape))
        self.members, self.remainders = [], []
        for k, each in enumerate(quadratics):
            self.variance[k, each.members] = diagonal_of(each.matrix)
            is_dense = each.matrix.ndim == 2
            self.diagonal[k, each.members] = each.perspective_part if is_dense else each.matrix
            remainder = each.matrix.astype(float, order="C") if is_dense else np.zeros((0, 0))
            remainder.flat[:: len(remainder) + 1] -= each.perspective_part[: len(remainder)]
            self.members.append(each.members[: len(remainder)])
            self.remainders.append(remainder)
        self.side_low = np.concatenate([np.full(len(quadratics), -np.inf), self.rows.lower])
        self.side_high = np.concatenate([np.zeros(len(quadratics)), self.rows.upper])
        is_far = np.maximum(-problem.lower, problem.upper) > _LARGEST_BIG_M
        self.is_loose = (self.switch >= 0) & is_far & (self.diagonal.max(axis=0) < 1e-9)
        is_other = ~self.is_integer | (self.switch >= 0)
        self.integer_rows = np.flatnonzero(self.rows.sums(is_other[self.rows.column]) == 0)


def root_state(problem: Problem) -> Floats:
    """Return the lower bounds, the upper bounds, a point and the multipliers, in one array."""
    multipliers = len(problem.quadratics) + len(problem.rows)
    return np.concatenate([problem.lower, problem.upper, np.zeros(problem.size + multipliers)])


def parts(state: Floats, size: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the four parts of a state, as views."""
    return state[:size], state[size : 2 * size], state[2 * size : 3 * size], state[3 * size :]
