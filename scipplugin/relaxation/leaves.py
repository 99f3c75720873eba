"""Turns a point whose integers are integral into a solution that SCIP's checks will pass."""

import math

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.node import NodeSolver
from scipplugin.relaxation.node.data import Status, parts
from scipplugin.relaxation.problem import Incumbent, Problem

# How far inside the caps to stay, and how exactly to meet the rows. In large units SCIP's absolute
# tolerance needs all digits, and a cap may leave no room inside.
_ATTEMPTS = ((2e-10, 1e-10), (2e-10, 1e-15), (0.0, 1e-12))
_MOST_VIOLATION = 1e-8
_MOST_TANGENTS = 30


class Leaves:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._radii = [cap.radius for cap in problem.caps if cap.radius >= 0]
        self._latest = b""

    def offer(self, solver: NodeSolver, state: Floats, incumbent: Incumbent) -> bool:
        """Return False if the integers gave a point that was refused, or the solver failed."""
        problem, state = self._problem, state.copy()
        lower, upper, point, _ = parts(state, problem.size)
        whole = np.round(point[problem.is_integer])
        if (key := whole.tobytes()) == self._latest:
            return True
        lower[problem.is_integer] = upper[problem.is_integer] = whole
        lower[self._radii], upper[self._radii] = 0.0, problem.upper[self._radii]
        cutoff, is_useless = incumbent.cutoff, True
        for margin, feasibility in _ATTEMPTS:
            own, value = state.copy(), math.inf
            for _ in range(_MOST_TANGENTS if self._radii else 1):
                # A tangent to r² lies inside the cone, and the next one touches at the new point.
                limit = math.inf if self._radii else cutoff + 1e-3 * max(abs(cutoff), 1.0)
                status = solver.solve(own, limit, 1e-9, 0.0, feasibility, 1e9, margin, True)
                if status != Status.SOLVED or solver.value > value - 1e-9:
                    break
                value = solver.value
            if status == Status.PRUNED and math.isfinite(solver.bound) and not problem.caps:
                return True
            is_feasible = status != Status.PRUNED and solver.violation <= _MOST_VIOLATION
            if is_feasible and incumbent.offer(parts(own, problem.size)[2]):
                self._latest = key
                return True
            is_useless &= status == Status.PRUNED
        return is_useless
