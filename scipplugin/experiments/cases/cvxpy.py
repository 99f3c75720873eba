"""The four usual portfolio models of CVXPY's users, through its SCIP interface and through ours."""

from __future__ import annotations

import time
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scipplugin.experiments.cases.base import (
    HANDLER,
    Built,
    Case,
    Limits,
    Method,
    Outcome,
)
from scipplugin.experiments.portfolios import five_factor_market
from scipplugin.handler.solving import total_nodes

GOALS = ("cap", "least-variance", "less-risk", "less-deviation")
_STATUSES = {"optimal": "optimal", "gaplimit": "optimal", "timelimit": "time_limit"}


@dataclass(frozen=True, eq=False)
class CvxpyCase(Case):
    """The time is that of `Problem.solve`, so CVXPY's own work counts for both solvers."""

    goal: str
    n: int
    k: int
    seed: int

    for_peers = False

    def miniature(self) -> Case:
        return replace(self, n=5, k=2)

    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        raise NotImplementedError("CVXPY builds the model only as it solves it")

    def solve(self, method: Method, limits: Limits) -> Outcome:
        import cvxpy

        from scipplugin.interfaces.cvxpy import Solver

        problem = self._problem()
        solver = Solver() if method.form == HANDLER else "SCIP"
        settings = {"limits/time": min(limits.seconds, 1e20), "limits/gap": limits.gap}
        started = time.perf_counter()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                value = float(problem.solve(solver=solver, scip_params=settings))
        except cvxpy.SolverError:
            # That is how CVXPY reports a limit reached with no solution.
            if (seconds := time.perf_counter() - started) < limits.seconds:
                raise
            return Outcome("time_limit", seconds)
        seconds = time.perf_counter() - started
        model = problem.solver_stats.extra_stats["model"]
        if model.getStatus() == "userinterrupt":
            raise KeyboardInterrupt
        maximise = isinstance(problem.objective, cvxpy.Maximize)
        bound = Built(model, lambda least: -least if maximise else least)
        return Outcome(
            _STATUSES[model.getStatus()],
            seconds,
            maximise,
            value,
            bound.objective(model.getDualbound()),
            nodes=total_nodes(model),
        )

    def _problem(self) -> Any:
        import cvxpy as cp

        mean, risk = five_factor_market(self.n, self.seed)
        covariance = risk.dense()
        w, z = cp.Variable(self.n, nonneg=True), cp.Variable(self.n, boolean=True)
        rows = [cp.sum(w) == 1, w <= z, cp.sum(z) <= self.k]
        variance = cp.quad_form(w, covariance)
        if self.goal == "cap":
            calmest = covariance.diagonal().argsort()[: self.k]
            rows.append(variance <= covariance[np.ix_(calmest, calmest)].mean())
        goals: dict[str, Any] = {
            "cap": cp.Maximize(mean @ w),
            "least-variance": cp.Minimize(variance),
            "less-risk": cp.Maximize(mean @ w - 5 * variance),
            "less-deviation": cp.Maximize(
                mean @ w - 2 * cp.norm(np.linalg.cholesky(covariance).T @ w)
            ),
        }
        return cp.Problem(goals[self.goal], rows)
