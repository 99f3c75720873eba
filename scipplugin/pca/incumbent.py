"""SCIP's best solution as the search sees it, and the heuristic that finds the first one."""

import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Heur, Model, Variable

from scipplugin._checks import Ints
from scipplugin.handler import library
from scipplugin.handler.guard import guarded
from scipplugin.handler.search.scip_calls import is_stopped
from scipplugin.pca.form import SupportForm, variance_of
from scipplugin.pca.rows import SideRows
from scipplugin.pca.search import Subtree
from scipplugin.pca.start import improved, start_supports

# Without some gap, a tie with the best support could never be pruned.
_LEAST_GAP = 1e-9


class ModelIncumbent:
    """Offers supports to SCIP, which alone decides whether they are feasible."""

    def __init__(self, model: Model, form: SupportForm, rows: SideRows, polish: bool) -> None:
        self.model, self.form, self.rows, self.polish = model, form, rows, polish
        self.threshold = -math.inf
        self._gap = _LEAST_GAP

    def refresh(self, gap: float | None = None) -> None:
        """Set the threshold from SCIP's best solution, whoever found it."""
        if gap is not None:
            self._gap = max(gap, _LEAST_GAP)
        best = self.model.getPrimalbound()
        if not self.model.isInfinity(-best):
            self.threshold = variance_of(best) * (1 + self._gap)

    def must_stop(self) -> bool:
        """Whether the time is up or Ctrl-C was pressed. Only SCIP's library tells the second."""
        if library.is_available():
            return is_stopped(self.model)
        return bool(self.model.getSolvingTime() >= float(self.model.getParam("limits/time")))

    def improve(self, subtree: Subtree) -> bool:
        """Try `chosen`, or a support that holds it. Return whether the threshold rose."""
        before, form = self.threshold, self.form
        if self.polish:
            self.offer(
                improved(
                    form.matrix, form.k, subtree.chosen, subtree.free, self.rows, self.must_stop
                )
            )
        if self.threshold == before:
            self.offer(subtree.chosen)
        return self.threshold > before

    def offer(self, support: Ints, finder: Heur | None = None) -> bool:
        """Return whether SCIP stored the support as a solution."""
        if not len(support) or not self.rows.allow(support):
            return False
        values, variables = self.form.values_at(support), self.form.variables
        if values[0] <= self.model.getPrimalbound():
            return False
        # In the original space, no reduction of SCIP's can clash with these values.
        solution = self.model.createOrigSol(finder)
        for i in np.flatnonzero(values).tolist():
            self.model.setSolVal(solution, variables[i], values[i])
        stored = self.model.trySol(solution, printreason=False)
        self.refresh()
        return bool(stored)


class StartHeuristic(Heur):
    """Runs once, before the root."""

    def __init__(self, handler: Any) -> None:
        self._handler = handler

    @guarded
    def heurexec(self, heurtiming: Any, nodeinfeasible: bool) -> dict[str, Any]:
        incumbent = self._handler.incumbent
        form, root = incumbent.form, local_subtree(incumbent.form.z)
        found = False
        if len(root.chosen) <= form.k:
            for support in start_supports(
                form.matrix, form.k, root.chosen, root.free, incumbent.rows, incumbent.must_stop
            ):
                found |= incumbent.offer(support, self)
        return {"result": SCIP_RESULT.FOUNDSOL if found else SCIP_RESULT.DIDNOTFIND}


def local_subtree(z: list[Variable]) -> Subtree:
    """Return the supports that the bounds at the current node allow."""
    on = np.fromiter(map(Variable.getLbLocal, z), float, len(z)) > 0.5
    allowed = np.fromiter(map(Variable.getUbLocal, z), float, len(z)) > 0.5
    return Subtree(np.flatnonzero(on), np.flatnonzero(allowed & ~on))
