"""The efficient frontier under a limit on holdings, and the one without."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from scipplugin import _checks
from scipplugin._checks import Floats
from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.solving import checked_limits
from scipplugin.portfolio.arguments import asset_names, checked_problem
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult
from scipplugin.portfolio.solve import most_return, solve_problem
from scipplugin.portfolio.sparse import infeasible_thresholds
from scipplugin.portfolio.start import convex_allocation

_UNLIMITED_POINTS = 60


@dataclass(frozen=True, eq=False)
class PortfolioFrontier:
    """Portfolios of least variance for evenly spaced required returns.

    Attributes
    ----------
    min_returns : ndarray
        The return that each point had to reach. The first is that of the least variance.
    points : list of PortfolioResult
        Fewer than were asked for after Ctrl-C, and just one if the first found no portfolio.
    unlimited_returns, unlimited_variances : ndarray
        The convex frontier, with no limit on holdings and no buy-in. `max_weight` still holds.
        It is computed on first use.
    """

    min_returns: Floats
    points: list[PortfolioResult]
    _problem: PortfolioProblem = field(repr=False)

    @property
    def unlimited_returns(self) -> Floats:
        return self._unlimited[0]

    @property
    def unlimited_variances(self) -> Floats:
        return self._unlimited[1]

    @cached_property
    def _unlimited(self) -> tuple[Floats, Floats]:
        return unlimited_frontier(self._problem)

    def __str__(self) -> str:
        if self.points[0].weights is None:
            return str(self.points[0])
        lines = [f"{'return':>12} {'volatility':>12} {'held':>5}  status"]
        lines += [
            f"{p.expected_return:12.6g} {p.volatility:12.6g} {len(p.support):5}  {p.status}"
            for p in self.points
        ]
        return "\n".join(lines)


def portfolio_frontier(
    mean: Any,
    covariance: Any,
    k: int | None,
    points: int = 10,
    min_weight: Any = 0.0,
    max_weight: Any = 1.0,
    time_limit: float | None = None,
    gap: float = 1e-4,
    *,
    cuts: Iterable[str] = DEFAULT_CUTS,
    executor: Executor | None = None,
    on_point: Callable[[PortfolioResult], object] | None = None,
) -> PortfolioFrontier:
    """Trace the frontier from the portfolio of least variance to that of most return.

    Parameters
    ----------
    mean, covariance, k, min_weight, max_weight, gap, cuts
        As for `sparse_portfolio`.
    points : int
        At least 2.
    time_limit : float, optional
        Seconds for each point.
    executor : concurrent.futures.Executor, optional
        Solves the points after the first, which sets their range.
    on_point : callable, optional
        Called in this process with each point, in order.
    """
    problem = checked_problem(mean, covariance, k, None, None, min_weight, max_weight)
    points = _checks.count(points, "points", 2)
    time_limit, gap = checked_limits(time_limit, gap)
    if executor is not None and not hasattr(executor, "map"):
        raise TypeError(f"executor must be an Executor, not {type(executor).__name__}")
    if on_point is not None and not callable(on_point):
        raise TypeError(f"on_point must be callable, not {type(on_point).__name__}")
    seconds = math.inf if time_limit is None else time_limit
    solve_point = partial(solve_problem, time_limit=seconds, gap=gap, cuts=checked_cuts(cuts))
    names = asset_names(mean, covariance)
    results: list[PortfolioResult] = []

    def record(result: PortfolioResult) -> bool:
        results.append(replace(result, names=names))
        if on_point is not None:
            on_point(results[-1])
        return result.status != "interrupted"

    first = solve_point(problem)
    if first.status == "infeasible":
        first = replace(first, reason=infeasible_thresholds(problem))
    floors = np.full(points, first.expected_return)
    if record(first) and first.weights is not None:
        top = float(np.fmax(most_return(problem, seconds).expected_return, first.expected_return))
        floors = np.linspace(first.expected_return, top, points)
        tasks = [replace(problem, min_return=floor) for floor in floors[1:].tolist()]
        try:
            for result in (map if executor is None else executor.map)(solve_point, tasks):
                if not record(result):
                    break
        except BrokenExecutor as error:
            raise ChildProcessError("a worker process died, perhaps for lack of memory") from error
    return PortfolioFrontier(floors[: len(results)], results, problem)


def unlimited_frontier(problem: PortfolioProblem) -> tuple[Floats, Floats]:
    """Return returns and variances along the frontier with no limit on holdings and no buy-in."""

    def point(floor: float | None) -> tuple[float, float] | None:
        best = convex_allocation(replace(problem, max_variance=None, min_return=floor))
        if best is None:
            return None
        return float(problem.mean @ best.weights), problem.variance(best.weights)

    # A floor that cannot be met gives the portfolio that comes nearest.
    safest, boldest = point(None), point(float(problem.mean.max()))
    if safest is None or boldest is None:
        return np.zeros(0), np.zeros(0)
    floors = np.linspace(safest[0], boldest[0], _UNLIMITED_POINTS)
    returns, variances = np.array([point(floor) for floor in floors.tolist()]).T
    return returns, variances
