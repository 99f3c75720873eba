"""Sparse PCA as a SCIP model.

    maximise t  subject to  t ≤ s + α·u,  |u|² ≤ 1,  u_i = 0 where z_i = 0,  1 ≤ Σz ≤ k,
                            t ≤ the largest eigenvalue of Σ where z = 1.

Here u stands for |x|. The ball handler strengthens the first line, and a plugin owns the second.
"""

import math
import time
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import SCIP_STAGE, Expr, Model, Variable, quicksum
from pyscipopt.scip import ExprCons

from scipplugin._checks import Floats
from scipplugin.cuts.families import DEFAULT_CUTS
from scipplugin.handler.attach import add_indicator_ball, set_tuning
from scipplugin.handler.solving import (
    Progress,
    ProgressCallback,
    Status,
    checked_limits,
    new_model,
    solve,
    watch,
)
from scipplugin.handler.tuning import Tuning
from scipplugin.pca.arguments import PCAProblem, checked_callback
from scipplugin.pca.conshdlr import SupportHandler
from scipplugin.pca.form import LEAST_VARIANCE, SupportForm, objective_of, variance_of
from scipplugin.pca.result import SparsePCAResult, result_on
from scipplugin.pca.settings import apply_settings, borrowed_settings
from scipplugin.pca.side_constraints import require_own_objective
from scipplugin.pca.support import linear_bound, unit_of

# Keeps the reported gap below the requested one after rounding.
_GAP_USED = 0.99
# Such a constraint is still checked and enforced, which is what makes a copy correct.
_QUIET: dict[str, Any] = {"separate": False, "propagate": False}


class SparsePCAModel:
    """A sparse PCA problem that takes further constraints. `sparse_pca_model` makes one.

    Attributes
    ----------
    model : pyscipopt.Model
        Add constraints and variables to it, but keep its objective.
    z : list of binary variables
        One for each variable of the matrix; 1 puts it into the support.
    """

    def __init__(
        self,
        problem: PCAProblem,
        cuts: Iterable[str] = DEFAULT_CUTS,
        *,
        eigenvalue_test: bool = True,
        heuristic: bool = True,
        portable: bool = False,
    ) -> None:
        self.model = new_model("sparse_pca")
        self._problem = problem
        self._unit = unit_of(problem.matrix)
        form = _add_form(self.model, problem, problem.matrix / self._unit, cuts, portable)
        self.z = list(form.z)
        self._portable = portable
        if not portable:
            apply_settings(self.model, eigenvalue_test)
        self._handler = SupportHandler(form, eigenvalue_test, heuristic)
        self._handler.include(self.model)
        self._relay: _Relay | None = None

    def to_variance(self, objective: float) -> float:
        """Convert a value or a bound of the model's objective to a variance."""
        return self._unit * variance_of(objective)

    def solve(
        self,
        time_limit: float | None = None,
        gap: float = 1e-4,
        *,
        progress: ProgressCallback | None = None,
    ) -> SparsePCAResult:
        """Solve, or go on with a solve that was stopped. The arguments are `sparse_pca`'s."""
        started = time.perf_counter()
        time_limit, gap = checked_limits(time_limit, gap)
        checked_callback(progress, "progress")
        model, handler = self.model, self._handler
        require_own_objective(model, handler.form)
        # What a wider gap has pruned must be searched again, and a listener joins between solves.
        if gap * _GAP_USED < handler.gap or (progress and not self._relay):
            model.freeTransform()
        handler.gap = gap * _GAP_USED
        self._report_to(progress)
        with borrowed_settings(model, handler.eigenvalue_test) if self._portable else nullcontext():
            status = self._run(time_limit)
        support, bound = np.zeros(0, dtype=np.intp), -math.inf
        if model.getNSols():
            best = model.getBestSol()
            support = np.flatnonzero([model.getSolVal(best, z) > 0.5 for z in self.z])
        if status != "infeasible":
            bound = self._bound(model.getDualbound())
        seconds = time.perf_counter() - started
        return result_on(self._problem, support, bound, status, gap, self._nodes(), seconds)

    def _run(self, seconds: float | None) -> Status:
        model = self.model
        spent = model.getSolvingTime() if model.getStage() != SCIP_STAGE.PROBLEM else 0.0
        own_limits = {name: model.getParam(name) for name in ("limits/time", "limits/gap")}
        try:
            # The plugin applies the gap, because the objective is not the variance throughout.
            return solve(model, None if seconds is None else spent + seconds, gap=0.0)
        except RuntimeError:
            if model.getStatus().endswith("limit"):  # One that the user has set in SCIP.
                return "interrupted"
            raise
        finally:
            model.setParams(own_limits)

    def _bound(self, dual_bound: float) -> float:
        handler = self._handler
        proven = max(variance_of(dual_bound), handler.pruned_below)
        if proven < 10 * LEAST_VARIANCE:  # It stands for zero.
            return 0.0
        return self._unit * min(proven, handler.form.ceiling)

    def _nodes(self) -> int:
        return int(self.model.getNTotalNodes()) + self._handler.search.nodes

    def _report_to(self, progress: ProgressCallback | None) -> None:
        def in_variances(state: Progress) -> None:
            if progress is not None:
                best = None if state.best is None else self.to_variance(state.best)
                bound = self._bound(math.inf if state.bound is None else state.bound)
                progress(replace(state, nodes=self._nodes(), best=best, bound=bound))

        if self._relay:
            self._relay.target = in_variances
        elif progress is not None:
            self._relay = _Relay(in_variances)
            watch(self.model, self._relay)


class _Relay:
    """SCIP keeps an event handler for good, but each solve has its own listener."""

    def __init__(self, target: ProgressCallback) -> None:
        self.target = target

    def __call__(self, state: Progress) -> None:
        self.target(state)


def _add_form(
    model: Model, problem: PCAProblem, matrix: Floats, cuts: Iterable[str], portable: bool
) -> SupportForm:
    n, k = len(matrix), problem.k
    shift, alpha, ceiling = linear_bound(matrix, k)
    # An upper bound that could bind would hide α from the duals that the ball's cuts follow.
    objective = model.addVar("variance", lb=objective_of(0.0), ub=shift + alpha.sum() + 1)
    model.setObjective(objective, "maximize")
    z = [model.addVar(f"z{i}", vtype="B") for i in range(n)]
    for i in problem.forced:
        model.chgVarLb(z[i], 1.0)
    for i in problem.excluded:
        model.chgVarUb(z[i], 0.0)
    sizes = [model.addVar(f"size{i}", ub=1.0) for i in range(n)]
    model.addCons(ExprCons(quicksum(z), lhs=1, rhs=k), name="cardinality")
    model.addCons(objective - _dot(alpha, sizes) <= shift, name="row_norms")
    add_indicator_ball(model, sizes, z, cuts=cuts, name="ball")
    # The ball's handler does not know the eigenvalue, so its solutions would all be rejected.
    set_tuning(model, Tuning(heuristic=False, node_relaxation=False))
    images, image_map = _add_twin(model, matrix, objective, sizes) if portable else ([], matrix[:0])
    return SupportForm(matrix, k, ceiling, objective, z, sizes, images, image_map)


def _add_twin(
    model: Model, matrix: Floats, objective: Variable, sizes: list[Variable]
) -> tuple[list[Variable], Floats]:
    """State objective ≤ x'Σx natively, for copies and files, which lose the plugin.

    Returns the new variables, and the matrix that gives their values from x.
    """
    idle = {"initial": False, **_QUIET}
    x = [model.addVar(f"x{i}", lb=-1.0, ub=1.0) for i in range(len(matrix))]
    for loading, size in zip(x, sizes, strict=True):
        model.addCons(loading <= size, name=f"{loading.name}_upper", **idle)
        model.addCons(-loading <= size, name=f"{loading.name}_lower", **idle)
    values, vectors = np.linalg.eigh(matrix)
    kept = np.abs(values) > 1e-9
    axes = vectors.T[kept]
    scores = [model.addVar(f"score{j}", lb=-1.0, ub=1.0) for j in range(len(axes))]
    for score, axis in zip(scores, axes, strict=True):
        model.addCons(_dot(axis, x) == score, name=f"{score.name}_definition", **idle)
    variance = _dot(values[kept], [score * score for score in scores])
    model.addCons(objective <= variance, name="variance_twin", **_QUIET)
    return x + scores, np.vstack([np.eye(len(matrix)), axes])


def _dot(coefficients: Floats, terms: list[Variable] | list[Expr]) -> Expr:
    return quicksum(c * term for c, term in zip(coefficients.tolist(), terms, strict=True))
