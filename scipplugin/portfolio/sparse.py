"""Mean-variance portfolios with few holdings and buy-in thresholds."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.solving import ProgressCallback
from scipplugin.portfolio.arguments import checked_effort, checked_problem
from scipplugin.portfolio.infeasible import explanation
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult
from scipplugin.portfolio.runs import seconds_left
from scipplugin.portfolio.solve import solve_problem

# Finding what is attainable may take this long, or as long as the proof of infeasibility took.
_EXPLANATION_SECONDS = 10.0


def sparse_portfolio(
    mean: Any,
    covariance: Any,
    k: int | None,
    max_variance: float | None = None,
    min_return: float | None = None,
    min_weight: Any = 0.0,
    max_weight: Any = 1.0,
    time_limit: float | None = None,
    gap: float = 1e-4,
    *,
    max_volatility: float | None = None,
    max_sharpe: bool = False,
    risk_free: float = 0.0,
    track: Any = None,
    max_short: Any = 0.0,
    min_holdings: int | None = None,
    names: Iterable[str] | None = None,
    cuts: Iterable[str] = DEFAULT_CUTS,
    progress: ProgressCallback | None = None,
) -> PortfolioResult:
    """Find the best fully invested portfolio of at most `k` assets.

    With `max_variance` or `max_volatility` it has the most return, with `min_return` the least
    variance, with `max_sharpe` the greatest Sharpe ratio, and with none the least variance of all.

    Parameters
    ----------
    mean : array of shape (n,), or None
        Expected returns. The least variance needs none.
    covariance : array of shape (n, n), or FactorModel
        Symmetric and positive semidefinite; it may be singular.
    k : int or None
        The most assets to hold. None is no limit.
    max_variance, max_volatility, min_return : float, optional
        At most one of them and `max_sharpe`, in the units of `covariance` and `mean`.
    min_weight, max_weight : float, array of shape (n,), or dict by name
        The range of an asset's weight if it is held. `min_weight` is also the least size of a
        short position. An asset that a dict leaves out has the default.
    time_limit : float, optional
        Seconds after which the best portfolio so far is returned.
    gap : float
        The relative gap at which a portfolio counts as optimal.
    max_sharpe : bool
        Maximise (return - `risk_free`) / volatility.
    risk_free : float
        In the units of `mean`.
    track : array of shape (n,), or dict by name, optional
        The weights of an index. Variance then means that of the weights less these.
    max_short : float, array of shape (n,), or dict by name
        No weight is below ``-max_short``. With short sales, `max_weight` may pass 1.
    min_holdings : int, optional
        The fewest assets to hold. It needs a `min_weight` above 0.
    names : list of str, optional
        The assets' labels. The default is those of pandas arguments.
    cuts : collection of str
        As for `add_indicator_quadratic`.
    progress : callable, optional
        Called a few times a second with an object that has `seconds`, `nodes`, `best` and `bound`.

    Returns
    -------
    PortfolioResult
        After an infeasible request, its `reason` and `attainable` say what can be had.
    """
    started = time.perf_counter()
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
    seconds, gap = checked_effort(time_limit, gap, progress=progress)
    result = best_portfolio(problem, started + seconds, gap, checked_cuts(cuts), progress)
    return replace(result, seconds=time.perf_counter() - started)


def best_portfolio(
    problem: PortfolioProblem,
    deadline: float,
    gap: float,
    cuts: tuple[str, ...],
    progress: ProgressCallback | None,
) -> PortfolioResult:
    """As `sparse_portfolio`, for checked data."""
    result = solve_problem(problem, seconds_left(deadline), gap, cuts, progress)
    if result.status != "infeasible":
        return result
    seconds = min(seconds_left(deadline), max(_EXPLANATION_SECONDS, result.seconds))
    attainable, reason = explanation(problem, seconds, gap, cuts)
    return replace(result, attainable=attainable, reason=reason)
