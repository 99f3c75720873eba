"""Mean-variance portfolios as cases."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pyscipopt import Variable, quicksum

from scipplugin._checks import Floats
from scipplugin.experiments.cases.base import (
    ATTACHED,
    HANDLER,
    PLAIN,
    Built,
    Case,
    Limits,
    Method,
    Outcome,
)
from scipplugin.experiments.portfolios import baseline_model, random_assets
from scipplugin.files.asset_data import Assets
from scipplugin.handler.attach import add_indicator_quadratic
from scipplugin.handler.solving import new_model
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.model import portfolio_model, weighted_sum
from scipplugin.portfolio.sparse import sparse_portfolio


@dataclass(frozen=True, eq=False)
class PortfolioCase(Case):
    """The arguments of `sparse_portfolio`."""

    mean: Floats
    covariance: Any
    k: int | None
    max_variance: float | None = None
    min_return: float | None = None
    min_weight: Any = 0.0
    max_weight: Any = 1.0

    baselines: ClassVar[tuple[str, ...]] = (PLAIN, "factor", "cones")

    def __post_init__(self) -> None:
        checked_problem(**vars(self))

    @property
    def dense_size(self) -> int:
        return len(self.mean)

    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        if form == ATTACHED:
            return self._attached(cuts)
        if form == HANDLER:
            built = portfolio_model(**vars(self), cuts=cuts)
        else:
            built = baseline_model("dense" if form == PLAIN else form, **vars(self))
        return Built(built.model, built.objective)

    def solve(self, method: Method, limits: Limits) -> Outcome:
        """The handler's time is a whole call of `sparse_portfolio`, which takes no tuning."""
        if method.form != HANDLER or method.tuning is not None:
            return super().solve(method, limits)
        started = time.perf_counter()
        result = sparse_portfolio(
            **vars(self), time_limit=limits.seconds, gap=limits.gap, cuts=method.cuts
        )
        seconds = time.perf_counter() - started
        if result.status == "interrupted":
            raise KeyboardInterrupt
        maximise = self.max_variance is not None
        found = result.expected_return if maximise else result.variance
        value, bound = (each if math.isfinite(each) else None for each in (found, result.bound))
        return Outcome(result.status, seconds, maximise, value, bound, nodes=result.nodes)

    def _attached(self, cuts: tuple[str, ...]) -> Built:
        """A user's own model, in the data's units and with SCIP's default parameters."""
        model, n = new_model("portfolio"), len(self.mean)
        least, most = (np.broadcast_to(w, n).tolist() for w in (self.min_weight, self.max_weight))
        weights = [model.addVar(ub=limit) for limit in most]
        held = [model.addVar(vtype="B") for _ in most]
        model.addCons(quicksum(weights) == 1)
        for weight, switch, limit in zip(weights, held, least, strict=True):
            if limit > 0:
                model.addCons(weight >= limit * switch)
        if self.k is not None:
            model.addCons(quicksum(held) <= self.k)
        if self.min_return is not None:
            model.addCons(weighted_sum(self.mean, weights) >= self.min_return)
        budget: float | Variable
        if self.max_variance is None:
            budget = model.addVar("variance", obj=1)
        else:
            budget = self.max_variance
            model.setObjective(weighted_sum(self.mean, weights), "maximize")
        add_indicator_quadratic(model, weights, held, self.covariance, budget, cuts)
        return Built(model)


def portfolio_of(
    assets: Assets,
    k: int | None = None,
    max_variance: float | None = None,
    min_return: float | None = None,
) -> PortfolioCase:
    """Return the case of a file's assets, with its thresholds and, by default, its return."""
    if assets.mean is None:
        raise ValueError("the file holds no mean returns; add a column called 'mean'")
    if max_variance is None and min_return is None:
        min_return = assets.min_return
    least = 0.0 if assets.min_weight is None else assets.min_weight
    most = 1.0 if assets.max_weight is None else assets.max_weight
    return PortfolioCase(assets.mean, assets.covariance, k, max_variance, min_return, least, most)


def random_portfolio(n: int, k: int, seed: int) -> PortfolioCase:
    """Seek the most return from `n` stocks, at 1.5 times the variance of the `k` calmest."""
    mean, covariance = random_assets(n, seed)
    calmest = covariance.diagonal().argsort()[:k]
    equally_weighted = float(covariance[calmest][:, calmest].mean())
    return PortfolioCase(mean, covariance, k, 1.5 * equally_weighted)
