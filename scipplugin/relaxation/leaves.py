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
_NEAR_APEX = 1e-4


class Leaves:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._cones = [cap for cap in problem.caps if cap.radius >= 0]

    def offer(self, solver: NodeSolver, state: Floats, incumbent: Incumbent) -> bool:
        """Return False if the integers gave a point that was refused, or the solver failed."""
        problem, state = self._problem, state.copy()
        lower, upper, point, _ = parts(state, problem.size)
        whole = np.round(point[problem.is_integer])
        lower[problem.is_integer] = upper[problem.is_integer] = whole
        for cone in self._cones:
            lower[cone.radius], upper[cone.radius] = 0.0, problem.upper[cone.radius]
        self._try_apex(solver, state.copy(), incumbent)
        is_useless = True
        for margin, feasibility in _ATTEMPTS:
            own = state.copy()
            if self._solve(solver, own, incumbent.cutoff, margin, feasibility) == Status.PRUNED:
                if margin and problem.caps and math.isinf(solver.bound):
                    continue
                break
            if self._is_accepted(solver, own, incumbent):
                return True
            is_useless = False
        return is_useless

    def round(self, solver: NodeSolver, state: Floats, incumbent: Incumbent) -> None:
        """Switch on what a fractional point leans on most, for as long as the rows allow."""
        problem, state = self._problem, state.copy()
        lower, upper, point, _ = parts(state, problem.size)
        usage = np.bincount(problem.switch + 1, point**2, problem.size + 1)[1:]
        for z in np.argsort(-usage, kind="stable")[: np.count_nonzero(usage)].tolist():
            lower[z] = upper[z]
            if not solver.propagate(state):
                return
        is_whole = problem.is_integer & (problem.switch < 0)
        point[is_whole] = point.clip(lower, upper)[is_whole]
        self.offer(solver, state, incumbent)

    def _solve(
        self, solver: NodeSolver, state: Floats, cutoff: float, margin: float, feasibility: float
    ) -> int:
        """A tangent to r² lies inside its cone, and the next one touches at the new point."""
        limit = math.inf if self._cones else cutoff + 1e-3 * max(abs(cutoff), 1.0)
        value = math.inf
        for _ in range(_MOST_TANGENTS if self._cones else 1):
            status = solver.solve(state, limit, 1e-9, 0.0, feasibility, 1e9, margin, True)
            if status != Status.SOLVED or solver.value > value - 1e-9:
                break
            value = solver.value
        return status

    def _try_apex(self, solver: NodeSolver, state: Floats, incumbent: Incumbent) -> None:
        """Tangents only creep towards the apex of a cone, so that point is tried as it is."""
        lower, upper, point, _ = parts(state, self._problem.size)
        near = [
            cone
            for cone in self._cones
            if abs(cone.at(point) + point[cone.radius] ** 2) < _NEAR_APEX
        ]
        for cone in near:
            zero = np.clip(0.0, lower[cone.members], upper[cone.members])
            lower[cone.members] = upper[cone.members] = zero
        if near and self._solve(solver, state, incumbent.cutoff, 0.0, 1e-12) == Status.SOLVED:
            self._is_accepted(solver, state, incumbent)

    def _is_accepted(self, solver: NodeSolver, state: Floats, incumbent: Incumbent) -> bool:
        point = parts(state, self._problem.size)[2]
        return (
            solver.violation <= _MOST_VIOLATION
            and all(cone.at(point) <= 1e-7 * point[cone.radius] ** 2 for cone in self._cones)
            and incumbent.offer(point)
        )
