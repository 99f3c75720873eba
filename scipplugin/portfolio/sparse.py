"""Long-only mean-variance portfolios with few holdings and buy-in thresholds."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.solving import ProgressCallback, checked_limits
from scipplugin.portfolio.arguments import asset_names, checked_problem
from scipplugin.portfolio.problem import ROUNDING, PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult
from scipplugin.portfolio.solve import most_return, seconds_left, solve_problem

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
    cuts: Iterable[str] = DEFAULT_CUTS,
    progress: ProgressCallback | None = None,
) -> PortfolioResult:
    """Find the best fully invested, long-only portfolio of at most `k` assets.

    With `max_variance` it has the most return, with `min_return` the least variance, and with
    neither the least variance of all.

    Parameters
    ----------
    mean : array of shape (n,)
        Expected returns.
    covariance : array of shape (n, n), or FactorModel
        Symmetric and positive semidefinite; it may be singular.
    k : int or None
        The most assets to hold. None is no limit.
    max_variance, min_return : float, optional
        At most one of them, in the units of `covariance` and `mean`.
    min_weight, max_weight : float or array of shape (n,)
        The range of an asset's weight if it is held.
    time_limit : float, optional
        Seconds after which the best portfolio so far is returned.
    gap : float
        The relative gap at which a portfolio counts as optimal.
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
    problem = checked_problem(mean, covariance, k, max_variance, min_return, min_weight, max_weight)
    time_limit, gap = checked_limits(time_limit, gap)
    families = checked_cuts(cuts)
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be callable, not {type(progress).__name__}")
    deadline = started + (math.inf if time_limit is None else time_limit)

    result = solve_problem(problem, seconds_left(deadline), gap, families, progress)
    if result.status == "infeasible":
        seconds = min(seconds_left(deadline), max(_EXPLANATION_SECONDS, result.seconds))
        attainable, reason = _explanation(problem, seconds, gap, families)
        result = replace(result, attainable=attainable, reason=reason)
    names = asset_names(mean, covariance)
    return replace(result, names=names, seconds=time.perf_counter() - started)


def infeasible_thresholds(problem: PortfolioProblem) -> str:
    """Explain why a problem has no portfolio at any variance and return."""
    limit = f"with k = {problem.k}, " if problem.k < len(problem.mean) else ""
    capacity = float(np.sort(problem.max_weight[problem.eligible])[::-1][: problem.k].sum())
    if capacity < 1 - ROUNDING:
        return f"{limit}the weights add up to at most {capacity:.7g}: raise k or max_weight"
    return f"{limit}no weights between min_weight and max_weight add up to 1"


def _explanation(
    problem: PortfolioProblem, seconds: float, gap: float, cuts: tuple[str, ...]
) -> tuple[float | None, str]:
    """Return the nearest cap or floor that can be met, and why the request cannot."""
    if problem.max_variance is not None:
        nearest = solve_problem(replace(problem, max_variance=None), seconds, gap, cuts)
        request = f"a variance of at most {problem.max_variance:.6g}"
        value, extreme = nearest.variance, "least"
    elif problem.min_return is not None:
        nearest = most_return(problem, seconds)
        request = f"a return of at least {problem.min_return:.6g}"
        value, extreme = nearest.expected_return, "most"
    else:
        return None, infeasible_thresholds(problem)
    if nearest.status == "infeasible":
        return None, infeasible_thresholds(problem)
    if nearest.weights is None:
        return None, f"no portfolio has {request}"
    found = "attainable" if nearest.status == "optimal" else "found in the time allowed"
    quoted = _rounded(value, up=extreme == "least")
    reason = f"no portfolio has {request}; the {extreme} {found} is {quoted:.6g}"
    if problem.max_variance is not None:
        reason += f" (volatility {_rounded(nearest.volatility, up=True):.6g})"
    return value, reason


def _rounded(value: float, up: bool) -> float:
    """Round to six digits on the side that keeps a request for the quoted value feasible."""
    nearest = float(f"{value:.6g}")
    if (value - nearest if up else nearest - value) <= ROUNDING * abs(value):
        return nearest
    last_digit = 10.0 ** (math.floor(math.log10(abs(value))) - 5)
    return nearest + last_digit if up else nearest - last_digit
