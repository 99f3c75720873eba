"""The constraint handler that ties the objective to the largest eigenvalue of the support.

It runs before integrality is enforced, and settles every node itself: it bounds the node by the
eigenvalue test, searches below it for a fixed amount of work, and gives SCIP what is still open
as children.
"""

from typing import Any

import numpy as np
from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT, Conshdlr, Model

from scipplugin._checks import Floats
from scipplugin.handler.guard import guarded
from scipplugin.pca.compiled_search import new_search
from scipplugin.pca.form import SupportForm, objective_of, variance_of
from scipplugin.pca.incumbent import ModelIncumbent, StartHeuristic, local_subtree
from scipplugin.pca.search import Search, Subtree
from scipplugin.pca.side_constraints import require_own_objective, side_rows

NAME = "sparse_pca"
# Matrix entries examined between two returns to SCIP, which sees limits and Ctrl-C only then.
# It is a count and not a time, so that every run takes the same path.
SEARCH_WORK = 25_000_000

# The handler has no constraint object, which would make CIP files unreadable. So SCIP cannot see
# that the matrix tells the variables apart, and must not look for symmetries.
_SYMMETRY = "misc/usesymmetry"

_Answer = dict[str, Any]


class SupportHandler(Conshdlr):
    """Handles one `SupportForm`.

    Attributes
    ----------
    gap : supports that beat the best one by no more than this share are pruned.
    pruned_below : no support that was pruned in this solve has more variance.
    """

    search: Search
    incumbent: ModelIncumbent

    def __init__(self, form: SupportForm, eigenvalue_test: bool, heuristic: bool) -> None:
        self.form, self.eigenvalue_test, self.heuristic = form, eigenvalue_test, heuristic
        self.gap = 0.0
        self.pruned_below = 0.0
        self.work = SEARCH_WORK

    def include(self, model: Model) -> None:
        description = "the objective is at most the largest eigenvalue of the support"
        model.includeConshdlr(
            self,
            NAME,
            description,
            enfopriority=5_000_000,
            chckpriority=-5_000_000,
            needscons=False,
        )
        model.setParam(_SYMMETRY, 0)
        if self.heuristic:
            model.includeHeur(
                StartHeuristic(self),
                f"{NAME}_start",
                "truncated power iterations and swaps",
                "P",
                priority=1_000_000,
                freq=0,
                timingmask=SCIP_HEURTIMING.BEFORENODE,
            )

    @guarded
    def conslock(self, constraint: Any, locktype: Any, nlockspos: int, nlocksneg: int) -> None:
        locks = nlockspos + nlocksneg
        for variable in self.form.variables:
            self.model.addVarLocksType(variable, locktype, locks, locks)

    @guarded
    def consinit(self, constraints: Any) -> None:
        model, form = self.model, self.form
        model.setParam(_SYMMETRY, 0)
        rows = side_rows(model, form)
        self.incumbent = ModelIncumbent(model, form, rows, self.heuristic)
        self.search = new_search(form.matrix, form.k, rows, self.incumbent)
        self.pruned_below = 0.0

    @guarded
    def consinitpre(self, constraints: Any) -> None:
        for variable in map(self.model.getTransformedVar, self.form.variables):
            self.model.markDoNotMultaggrVar(variable)

    @guarded
    def conscheck(self, constraints: Any, solution: Any, *flags: bool) -> _Answer:
        form = self.form
        support = np.flatnonzero(self._z_values(solution) > 0.5)
        holds = 1 <= len(support) <= form.k and self.model.isLE(
            self.model.getSolVal(solution, form.objective),
            objective_of(form.leading(support)[0]),
        )
        return {"result": SCIP_RESULT.FEASIBLE if holds else SCIP_RESULT.INFEASIBLE}

    @guarded
    def consenfolp(self, *unused: Any) -> _Answer:
        return {"result": self._enforce()}

    @guarded
    def consenfops(self, *unused: Any) -> _Answer:
        return {"result": self._enforce()}

    def _enforce(self) -> Any:
        # Not checked earlier, because an error before the root leaves a model beyond repair.
        if not self.model.getDepth():
            require_own_objective(self.model, self.form)
        self.incumbent.refresh(self.gap)
        node = local_subtree(self.form.z)
        known = self._node_bound()
        if len(node.chosen) > self.form.k or known < self.incumbent.threshold:
            return self._branch([])
        if not len(node.free):
            return self._settle(node)
        if not self.eigenvalue_test:
            return self._follow_relaxation(node)
        # The root is only tested, so that a root bound is not the result of a hidden search.
        parts = self.search.run(node, self.work if self.model.getDepth() else 0)
        if parts:
            self._tighten_bound(node, known)
        return self._branch(parts)

    def _follow_relaxation(self, node: Subtree) -> Any:
        values = self._z_values(None)
        if np.abs(values - values.round()).max() > self.model.feastol():
            return SCIP_RESULT.INFEASIBLE
        if np.count_nonzero(values > 0.5) <= self.form.k:
            self.incumbent.offer(np.flatnonzero(values > 0.5))
        return self._branch(node.split(int(values[node.free].argmax())))

    def _settle(self, node: Subtree) -> Any:
        """With every z fixed, fix our other variables too. The user's own are left to SCIP."""
        self.incumbent.offer(node.chosen)
        if not len(node.chosen):
            return SCIP_RESULT.CUTOFF
        values = self.form.values_at(node.chosen).tolist()
        if variance_of(values[0]) < self.incumbent.threshold:
            return self._branch([])
        result = SCIP_RESULT.FEASIBLE
        for variable, value in zip(self.form.variables, values, strict=True):
            for tighten in (self.model.tightenVarLb, self.model.tightenVarUb):
                infeasible, tightened = tighten(variable, value, force=True)
                if infeasible:
                    return SCIP_RESULT.CUTOFF
                if tightened:
                    result = SCIP_RESULT.REDUCEDDOM
        return result

    def _branch(self, parts: list[Subtree]) -> Any:
        """Replace the current node by `parts`. Its other supports are below the threshold."""
        model, z = self.model, self.form.z
        self.pruned_below = max(self.pruned_below, self.incumbent.threshold)
        free = local_subtree(z).free
        for priority, part in enumerate(parts):
            child = model.createChild(priority, model.getLocalEstimate())
            is_on = np.isin(free, part.chosen)
            for i in free[is_on].tolist():
                model.chgVarLbNode(child, z[i], 1.0)
            for i in free[~is_on & ~np.isin(free, part.free)].tolist():
                model.chgVarUbNode(child, z[i], 0.0)
        return SCIP_RESULT.BRANCHED if parts else SCIP_RESULT.CUTOFF

    def _node_bound(self) -> float:
        """Return the bound on the variance that is known for the current node."""
        if not self._is_objective_intact():
            return self.form.ceiling
        return min(self.form.ceiling, variance_of(-self.model.getCurrentNode().getLowerbound()))

    def _tighten_bound(self, node: Subtree, known: float) -> None:
        if not self._is_objective_intact():
            return
        model = self.model
        for bound in self.search.bounds(node, known):
            model.updateNodeLowerbound(model.getCurrentNode(), -objective_of(bound))
            if self.incumbent.must_stop():
                break

    def _is_objective_intact(self) -> bool:
        """Whether SCIP minimises just the negated objective, which presolve can change."""
        variable = self.model.getTransformedVar(self.form.objective)
        return bool(variable.isActive() and variable.getObj() == -1)

    def _z_values(self, solution: Any) -> Floats:
        return np.array([self.model.getSolVal(solution, z) for z in self.form.z])
