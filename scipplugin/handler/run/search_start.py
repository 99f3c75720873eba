"""Prepares the search at the root: the units, the diagonals D, and a first solution."""

from collections.abc import Iterator

import numpy as np
from pyscipopt import Model

from scipplugin._checks import Floats
from scipplugin.handler.run.columns import Columns, Subset
from scipplugin.handler.run.convex_model import convex_model
from scipplugin.handler.run.node_solver import NodeSolver
from scipplugin.handler.run.search import Search
from scipplugin.handler.run.separator import Separator
from scipplugin.handler.run.submitter import Submitter
from scipplugin.relaxation.branching import Hint, hint_from
from scipplugin.relaxation.convex_problem import improving_radii
from scipplugin.relaxation.working_set import Relaxed

_SHARE_OF_GAP = 0.005
_FIRST_WORKING_SET = 40
_MOST_SPLITS, _SPLITS_AFTER_RESTART = 14, 2
# Splitting a matrix costs n³. This allows all rounds up to n = 250, and one from n = 500.
_SPLITTING_BUDGET = _MOST_SPLITS * 250**3
_MEMORY = 0.8
_TELLING_SHARE = 0.3
_MOST_REBUILDS = 8


class RootPreparation:
    """The blocks must have a diagonal already. Without a `submitter` it offers no solutions."""

    _solver: NodeSolver
    _relaxed: Relaxed
    _hint: Hint

    def __init__(
        self, model: Model, columns: Columns, separator: Separator, submitter: Submitter | None
    ) -> None:
        self._model, self._columns, self._separator = model, columns, separator
        self._submitter, self._blocks = submitter, separator.blocks
        self._rows = list(separator.lp_rows.model_rows())

    def search(self, adapt_diagonals: bool) -> Search | None:
        """Return the search, or None if the model is too large for it or its root fails."""
        if not any(self._build(typical, None) for typical in self._rough_points()):
            return None
        self._rebuild()
        self._dive()
        if adapt_diagonals and any(block.is_splittable for block in self._blocks):
            self._adapt_diagonals()
            self._dive()
        if self._bound_free_variables():
            self._rebuild()
        return Search(self._model, self._columns, self._separator, self._solver, self._hint)

    def explains_gap(self, linear_bound: float) -> bool:
        """Whether the quadratics close much of the gap that the linear rows leave."""
        bound = self._solver.in_objective(self._relaxed.bound)
        best = self._model.getCutoffbound()
        return bool(bound - linear_bound >= _TELLING_SHARE * (best - linear_bound))

    def _rough_points(self) -> Iterator[Floats]:
        """Yield points to take first units from: the LP's, and guesses for a variable budget."""
        point = Subset(self._columns, np.arange(self._columns.own_count)).lp_values()
        point[np.abs(point) > 1e12] = 0.0  # An unbounded LP says nothing of these.
        yield point
        unsized = [block for block in self._blocks if not block.is_ball]
        for magnitude in (1.0, 1e2, 1e4) if unsized else ():
            for block in unsized:
                sized = (block.y.scale != 0) & (block.variances > 0)
                y = block.y[sized]
                point[y.column] = (magnitude / np.sqrt(block.variances[sized]) - y.shift) / y.scale
            yield point

    def _build(self, typical: Floats, hint: Hint | None) -> bool:
        convex = convex_model(self._blocks, self._columns, self._rows, typical)
        if convex is None:
            return False
        problem, guess = convex.problem, convex.variables.from_columns(typical)
        if hint is None:
            use = np.bincount(problem.switch, np.abs(guess[: len(problem.switch)]), len(guess))
            use *= guess > 1e-6
            order = np.argsort(-use - 1e-3 * guess, kind="stable")
            working = order[problem.is_switch[order]][
                : max(_FIRST_WORKING_SET, np.count_nonzero(use))
            ]
        else:
            working = hint.working
        solver = NodeSolver(self._model, self._columns, convex, self._submitter)
        return self._solve(solver, Hint(np.arange(len(guess)), guess, working))

    def _rebuild(self) -> None:
        """Take the units from the relaxation's point, until they settle."""
        for _ in range(_MOST_REBUILDS):
            before = self._solver.convex
            typical = before.variables.to_columns(self._relaxed.point)
            if not (self._relaxed.solved and self._build(typical, self._hint)):
                return
            if 0.1 < self._solver.convex.objective_unit / before.objective_unit < 10:
                return

    def _solve(self, solver: NodeSolver, hint: Hint) -> bool:
        lower, upper = solver.bounds()
        if relaxed := solver.solve(lower, upper, hint, _SHARE_OF_GAP):
            self._solver, self._relaxed = solver, relaxed
            self._hint = hint_from(solver.problem, relaxed, upper)
        return relaxed is not None

    def _dive(self) -> None:
        self._solver.dive(self._relaxed, *self._solver.bounds())

    def _adapt_diagonals(self) -> None:
        """Give weight to the coordinates whose fractional z the relaxation exploits, and repeat."""
        solver = self._solver
        blocks = [block for block in self._blocks if block.is_splittable]
        best, best_diagonals = self._relaxed, [block.diagonal for block in blocks]
        bounds = [best.bound]
        work = sum(np.count_nonzero(block.y.scale) ** 3 for block in blocks)
        most = _MOST_SPLITS if self._model.getNRuns() == 1 else _SPLITS_AFTER_RESTART
        for number in range(min(most, _SPLITTING_BUDGET // max(work, 1))):
            left = solver.cutoff - best.bound
            has_stalled = number > 4 and best.bound - bounds[-4] < 0.02 * min(left, 0.02)
            is_late = self._model.getSolvingTime() > float(self._model.getParam("limits/time")) / 2
            if left < 1e-4 or has_stalled or is_late:
                break
            point, size = self._relaxed.point, len(solver.problem.switch)
            hidden = point[:size] * np.sqrt(np.abs(1 / (point[solver.problem.switch] + 1e-6) - 1))
            for block in blocks:
                own = solver.convex.in_block(block, hidden) * (block.y.scale != 0)
                block.split(_MEMORY, own[0] ** 2)
            solver.diagonals = solver.convex.diagonals()
            if not self._solve(solver, self._hint):
                break
            if self._relaxed.bound > best.bound:
                best, best_diagonals = self._relaxed, [block.diagonal for block in blocks]
            bounds.append(best.bound)
        for block, diagonal in zip(blocks, best_diagonals, strict=True):
            block.diagonal = diagonal
        solver.diagonals, self._relaxed = solver.convex.diagonals(), best

    def _bound_free_variables(self) -> bool:
        """Bound each y that has no bounds by where better solutions can be. The LP needs that."""
        solver, problem, model = self._solver, self._solver.problem, self._model
        if (
            self._submitter is None
            or not model.getNSols()
            or np.isfinite(problem.most - problem.least).all()
        ):
            return False
        diagonals, solver.diagonals = solver.diagonals, 0 * solver.diagonals
        plain = solver.solve(*solver.bounds(), self._hint, _SHARE_OF_GAP)
        solver.diagonals = diagonals
        if plain is None or not solver.is_open(plain):
            return False
        radii = 1.01 * improving_radii(problem, plain.prices, solver.cutoff - plain.bound)
        y, variables = plain.point[: len(radii)], solver.convex.variables
        ends = [np.concatenate([y + sign * radii, plain.point[len(y) :]]) for sign in (-1, 1)]
        lower, upper = (variables.to_columns(end) for end in ends)
        for j in np.flatnonzero(np.isfinite(lower) & (lower < upper)).tolist():
            self._columns.tighten(j, lower[j], upper[j])
        for block in self._blocks:
            least, most = block.y.between(self._columns.lower, self._columns.upper)
            # A y that is fixed at zero keeps its range while on, which then is never reached.
            moving = block.y.scale != 0
            block.least[moving] = np.maximum(block.least, least)[moving]
            block.most[moving] = np.minimum(block.most, most)[moving]
        return True
