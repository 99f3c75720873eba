"""The model of a sparse portfolio, open to the user's own constraints."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.solving import ProgressCallback
from scipplugin.portfolio.arguments import checked_effort, checked_problem
from scipplugin.portfolio.infeasible import requirement
from scipplugin.portfolio.model import whole_model
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult
from scipplugin.portfolio.runs import Runner
from scipplugin.portfolio.solve import solve_model
from scipplugin.portfolio.spare import empty_model


class SparsePortfolioModel:
    """A portfolio problem that takes further constraints. `sparse_portfolio_model` makes one.

    Attributes
    ----------
    model : pyscipopt.Model
        Add constraints and variables to it, but keep its objective. After a solve, call its
        `freeTransform` first.
    weights : list of variables
        One for each asset, as a fraction of the capital.
    z : list of binary variables
        One for each asset; 0 makes its weight zero, and 1 makes it meet its buy-in.
    """

    def __init__(self, problem: PortfolioProblem, cuts: tuple[str, ...]) -> None:
        built = whole_model(empty_model(is_lean=False), problem, cuts, is_lean=False)
        self.model, self.weights, self.z = built.model, list(built.weights), list(built.held)
        self._runner = Runner(problem, built, is_plain=False)
        self._objective = self._read_objective()

    def solve(
        self,
        time_limit: float | None = None,
        gap: float = 1e-4,
        *,
        progress: ProgressCallback | None = None,
    ) -> PortfolioResult:
        """Solve the model as it is now. The arguments and the result are `sparse_portfolio`'s."""
        started = time.perf_counter()
        seconds, gap = checked_effort(time_limit, gap, progress=progress)
        self.model.freeTransform()
        if self._read_objective() != self._objective:
            raise ValueError(
                "the objective of a portfolio model cannot be changed: add constraints instead, "
                "or write your own model with add_indicator_quadratic"
            )
        try:
            result = solve_model(self._runner, started, seconds, gap, progress)
        finally:
            # The Sharpe ratio takes several objectives in turn.
            self._objective = self._read_objective()
        if result.status != "infeasible":
            return result
        demand = requirement(self._runner.problem)
        reason = f"no portfolio meets all of the model's constraints{demand and f' with {demand}'}"
        return replace(result, reason=reason)

    def _read_objective(self) -> tuple[dict[int, float], str, float]:
        model = self.model
        costs = {v.ptr(): v.getObj() for v in model.getVars(transformed=False) if v.getObj()}
        return costs, model.getObjectiveSense(), model.getObjoffset()


def sparse_portfolio_model(
    mean: Any,
    covariance: Any,
    k: int | None,
    max_variance: float | None = None,
    min_return: float | None = None,
    min_weight: Any = 0.0,
    max_weight: Any = 1.0,
    *,
    max_volatility: float | None = None,
    max_sharpe: bool = False,
    risk_free: float = 0.0,
    track: Any = None,
    max_short: Any = 0.0,
    min_holdings: int | None = None,
    names: Iterable[str] | None = None,
    cuts: Iterable[str] = DEFAULT_CUTS,
) -> SparsePortfolioModel:
    """Build the model of `sparse_portfolio` without solving it, for sectors, turnover and the like.

    Returns
    -------
    SparsePortfolioModel
        Add constraints on its `weights` and binaries `z` to its `model`, then call its `solve`.
    """
    problem = checked_problem(
        *(mean, covariance, k, max_variance, min_return, min_weight, max_weight),
        max_volatility=max_volatility,
        max_sharpe=max_sharpe,
        risk_free=risk_free,
        track=track,
        max_short=max_short,
        min_holdings=min_holdings,
        names=names,
    )
    return SparsePortfolioModel(problem, checked_cuts(cuts))
