"""Bounds SCIP's own nodes by the search's relaxation, where SCIP must branch for itself.

That is so when the model has constraints that the search does not know.
"""

import numpy as np
from pyscipopt import Model, Variable

from scipplugin.handler.search import scip_calls
from scipplugin.handler.search.incumbent import ScipIncumbent
from scipplugin.handler.search.reader import Reading
from scipplugin.relaxation.node.data import parts
from scipplugin.relaxation.presolve.scaled import Scaled
from scipplugin.relaxation.tree import ACCURACY, SLICE, Tree


class NodeBounds:
    def __init__(
        self, model: Model, reading: Reading, scaled: Scaled, tree: Tree, incumbent: ScipIncumbent
    ) -> None:
        self._model, self._tree, self._incumbent = model, tree, incumbent
        kept, problem = scaled.reduction.kept, scaled.problem
        is_branched = problem.is_integer & (problem.switch < 0) & (kept < len(reading.variables))
        self._places = np.flatnonzero(is_branched)
        self._variables = [reading.variables[j] for j in kept[is_branched].tolist()]
        self._shift = reading.shift[kept[is_branched]]
        self._state, self._node = tree.root.copy(), -1
        self._solves = self._prunings = 0

    def prunes_focus_node(self) -> bool:
        """Raise the node's bound. This stops if it seldom prunes."""
        model, tree, incumbent = self._model, self._tree, self._incumbent
        node = model.getCurrentNode()
        number = node.getNumber() if node else -1
        if number == self._node or self._solves > 100 + 20 * self._prunings:
            return False
        self._node, self._solves = number, self._solves + 1
        lower, upper, _, _ = parts(self._state, tree.problem.size)
        lower[:], upper[:] = tree.problem.lower, tree.problem.upper
        own, places = [*map(model.getTransformedVar, self._variables)], self._places
        lower[places] = np.maximum(lower[places], [*map(Variable.getLbLocal, own)] - self._shift)
        upper[places] = np.minimum(upper[places], [*map(Variable.getUbLocal, own)] - self._shift)
        # Presolve may have fixed a variable otherwise than the search's reduction did.
        if np.any(lower > upper):
            return False
        incumbent.refresh()
        solver = tree.strong or tree.exact
        solver.solve(self._state, incumbent.cutoff, ACCURACY, 0.05, 3e-3, SLICE)
        if solver.bound >= incumbent.cutoff:
            self._state, self._prunings = tree.root.copy(), self._prunings + 1
            return True
        if np.isfinite(solver.bound):
            scip_calls.raise_dual_bound(model, incumbent.in_model(solver.bound))
        return False
