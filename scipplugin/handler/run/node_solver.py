"""Solves a model's perspective relaxation within given bounds, and turns it into solutions."""

from dataclasses import replace

import numpy as np
from pyscipopt import Model

from scipplugin._checks import Bools, Floats
from scipplugin.handler.run.columns import Columns, Subset
from scipplugin.handler.run.convex_model import ConvexModel
from scipplugin.handler.run.rounds import cutoff_bound
from scipplugin.handler.run.submitter import Submitter
from scipplugin.relaxation.branching import Hint, branching_choice, hint_from, is_settled, rounded
from scipplugin.relaxation.working_set import Goal, Relaxed, relax

# These are relative to the size of the objective's terms.
_ACCURACY = 5e-8
_PRUNING_SLACK = 4e-7
_SOLUTION_ACCURACY = 2e-9
_SOLUTION_MARGIN = 1e-8
_MOST_DIVE_STEPS = 60
_DIVE_SHARE = 0.3
_MOST_SWITCHES_AT_ONCE = 200


class NodeSolver:
    """Works in the variables u of `convex`. Without a `submitter` it offers no solutions."""

    def __init__(
        self, model: Model, columns: Columns, convex: ConvexModel, submitter: Submitter | None
    ) -> None:
        self._model, self._submitter = model, submitter
        self.convex, self.problem = convex, convex.problem
        self.diagonals = convex.diagonals()
        integers = np.flatnonzero(columns.is_integer)
        is_y = convex.variables.columns.column < len(self.problem.switch)
        self._branchable = Subset(columns, np.append(integers, np.flatnonzero(is_y)))
        self.is_integer = np.zeros(convex.variables.size, dtype=bool)
        self.is_integer[convex.variables.columns.column[integers]] = True
        self._ceiling = self._most_objective()

    @property
    def cutoff(self) -> float:
        """The bound from which a node is of no use."""
        known = self._model.getCutoffbound()
        if self._model.isInfinity(known):
            return self._ceiling
        unit = self.convex.objective_unit
        slack = _PRUNING_SLACK * min(unit, max(abs(known), 1.0))
        return (cutoff_bound(self._model, slack) - self.convex.objective_shift) / unit

    def in_objective(self, bound: float) -> float:
        return bound * self.convex.objective_unit + self.convex.objective_shift

    def bounds(self) -> tuple[Floats, Floats]:
        """Return those of the focus node."""
        return self.convex.variables.bounds(*self._branchable.local_bounds())

    def open_integers(self, lower: Floats, upper: Floats) -> Bools:
        return self.is_integer & (lower < upper)

    def solve(self, lower: Floats, upper: Floats, hint: Hint, share: float) -> Relaxed | None:
        """Return a relaxation that is beyond the cutoff, or solved to a `share` of its gap."""
        problem, goal = self.problem.within(lower, upper), Goal(self.cutoff, _ACCURACY, share)
        working, guess = np.zeros(len(lower), dtype=bool), np.zeros(len(lower))
        working[hint.working], guess[hint.members] = True, hint.values
        if relaxed := relax(problem, self.diagonals, lower, upper, working, goal, guess):
            return relaxed
        working |= problem.is_switch.sum() <= _MOST_SWITCHES_AT_ONCE
        return relax(problem, self.diagonals, lower, upper, working, goal)

    def is_open(self, relaxed: Relaxed) -> bool:
        return relaxed.bound < self.cutoff

    def dive(self, relaxed: Relaxed, lower: Floats, upper: Floats) -> None:
        """Switch on what the relaxation leans on most, and solve again, until it is integral."""
        upper = upper.copy()
        for _ in range(_MOST_DIVE_STEPS if self._submitter and self.is_open(relaxed) else 0):
            candidates = self.open_integers(lower, upper)
            u = branching_choice(self.problem, relaxed, candidates)
            if u is None or is_settled(self.problem, relaxed.point, candidates):
                self.try_rounding(relaxed, lower, upper)
                return
            hint, raised = hint_from(self.problem, relaxed, upper), lower.copy()
            raised[u] = np.ceil(relaxed.point[u])
            deeper = self.solve(raised, upper, hint, _DIVE_SHARE)
            if deeper and self.is_open(deeper):
                lower = raised
            else:
                upper[u] = raised[u] - 1
                deeper = self.solve(lower, upper, hint, _DIVE_SHARE)
            if not deeper or not self.is_open(deeper):
                return
            relaxed = deeper

    def try_rounding(self, relaxed: Relaxed, lower: Floats, upper: Floats) -> None:
        """Fix the integers, solve for the rest, and offer the result to SCIP."""
        if self._submitter is None:
            return
        fixed = np.clip(rounded(self.problem, relaxed.point), lower, upper)
        lower, upper = (np.where(self.is_integer, fixed, bound) for bound in (lower, upper))
        problem = replace(
            self.problem.within(lower, upper), limits=self.problem.limits - _SOLUTION_MARGIN
        )
        goal = Goal(self.cutoff + _PRUNING_SLACK, _SOLUTION_ACCURACY)
        found = relax(problem, 0 * self.diagonals, lower, upper, lower > 0, goal, relaxed.point)
        if found and found.solved:
            self._submitter.submit(self.convex.variables.to_columns(found.point))

    def _most_objective(self) -> float:
        """Return more than any point within the bounds costs: that bound proves infeasibility."""
        problem, size = self.problem, len(self.problem.switch)
        lower, upper = self.bounds()
        lower[:size], upper[:size] = np.minimum(problem.least, 0), np.maximum(problem.most, 0)
        used = problem.cost != 0
        return float(problem.cost[used] @ np.where(problem.cost > 0, upper, lower)[used]) + 0.01
