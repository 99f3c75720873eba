"""The efficient frontier under a limit on holdings, and the one without."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from scipplugin import _checks
from scipplugin._checks import Floats
from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.portfolio.arguments import checked_effort, checked_problem
from scipplugin.portfolio.infeasible import infeasible_thresholds
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult
from scipplugin.portfolio.solve import most_return, solve_problem
from scipplugin.portfolio.weights import convex_weights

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
    interrupted : bool
        Whether Ctrl-C stopped it. `points` then has those that were finished.
    """

    min_returns: Floats
    points: list[PortfolioResult]
    _problem: PortfolioProblem = field(repr=False)
    interrupted: bool = False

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
    track: Any = None,
    max_short: Any = 0.0,
    min_holdings: int | None = None,
    names: Iterable[str] | None = None,
    cuts: Iterable[str] = DEFAULT_CUTS,
    executor: Executor | None = None,
    on_point: Callable[[PortfolioResult], object] | None = None,
) -> PortfolioFrontier:
    """Trace the frontier from the portfolio of least variance to that of most return.

    Parameters
    ----------
    mean, covariance, k, min_weight, max_weight, gap, track, max_short, min_holdings, names, cuts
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
    problem = checked_problem(
        *(mean, covariance, k, None, None, min_weight, max_weight),
        track=track,
        max_short=max_short,
        min_holdings=min_holdings,
        names=names,
    )
    points = _checks.count(points, "points", 2)
    seconds, gap = checked_effort(time_limit, gap, on_point=on_point)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be an Executor, not {type(executor).__name__}")
    return trace_frontier(problem, points, seconds, gap, checked_cuts(cuts), executor, on_point)


def trace_frontier(
    problem: PortfolioProblem,
    points: int,
    seconds: float,
    gap: float,
    cuts: tuple[str, ...],
    executor: Executor | None,
    on_point: Callable[[PortfolioResult], object] | None,
) -> PortfolioFrontier:
    """As `portfolio_frontier`, for checked data."""
    if not problem.has_mean:
        raise ValueError("a frontier needs expected returns, but mean is None")
    solve_point = partial(solve_problem, time_limit=seconds, gap=gap, cuts=cuts)
    first = solve_point(problem)
    if first.status == "infeasible":
        first = replace(first, reason=infeasible_thresholds(problem))
    floors, results = np.full(points, first.expected_return), {0: first}
    futures: dict[int, Future[PortfolioResult]] = {}

    def record(number: int, result: PortfolioResult) -> None:
        # Each floor is the frontier's own choice, so that one does not bind is no news.
        results[number] = replace(result, notes=())
        if on_point is not None:
            on_point(results[number])
        _pass_on_interrupt(result)

    interrupted = False
    try:
        record(0, first)
        if first.weights is not None:
            _pass_on_interrupt(boldest := most_return(problem, seconds, cuts))
            floors = np.linspace(floors[0], np.fmax(boldest.expected_return, floors[0]), points)
            tasks = {i: replace(problem, min_return=float(floors[i])) for i in range(1, points)}
            if executor is not None:
                futures.update((i, executor.submit(solve_point, tasks[i])) for i in tasks)
            for i, task in tasks.items():
                record(i, futures[i].result() if futures else solve_point(task))
    except KeyboardInterrupt:
        interrupted = True
        for i, future in futures.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                results.setdefault(i, replace(future.result(), notes=()))
    except BrokenExecutor as error:
        raise ChildProcessError("a worker process died, perhaps for lack of memory") from error
    finally:
        for future in futures.values():
            future.cancel()
    found = sorted(results)
    return PortfolioFrontier(floors[found], [results[i] for i in found], problem, interrupted)


def unlimited_frontier(problem: PortfolioProblem) -> tuple[Floats, Floats]:
    """Return returns and variances along the frontier with no limit on holdings and no buy-in."""

    def point(floor: float | None) -> tuple[float, float] | None:
        floored = replace(problem, max_variance=None, max_sharpe=False, min_return=floor)
        best = convex_weights(floored, problem.eligible)
        return None if best is None else (float(problem.mean @ best), problem.variance(best))

    safest = point(None)
    if safest is None:
        return np.zeros(0), np.zeros(0)
    floors = np.linspace(safest[0], problem.greatest(problem.mean), _UNLIMITED_POINTS)
    returns, variances = np.array([point(floor) for floor in floors.tolist()]).T
    return returns, variances


def _pass_on_interrupt(result: PortfolioResult) -> None:
    """SCIP catches Ctrl-C while it solves, and Python the rest of the time."""
    if result.status == "interrupted":
        raise KeyboardInterrupt
