"""Why a request has no portfolio, and what could be had instead."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from scipplugin.portfolio.problem import ROUNDING, PortfolioProblem
from scipplugin.portfolio.solve import most_return, solve_problem


def explanation(
    problem: PortfolioProblem, seconds: float, gap: float, cuts: tuple[str, ...]
) -> tuple[float | None, str]:
    """Return the nearest cap or floor that can be met, and why the request cannot."""
    if not (problem.maximises or problem.min_return is not None):
        return None, infeasible_thresholds(problem)
    if problem.max_variance is not None:
        nearest = solve_problem(replace(problem, max_variance=None), seconds, gap, cuts)
        value, extreme = nearest.variance, "least"
    else:
        nearest = most_return(problem, seconds, cuts)
        value, extreme = nearest.expected_return, "most"
    if nearest.status == "infeasible":
        return None, infeasible_thresholds(problem)
    reason = f"no portfolio has {requirement(problem)}"
    if nearest.weights is None:
        return None, reason
    found = "attainable" if nearest.status == "optimal" else "found in the time allowed"
    reason += f"; the {extreme} {found} is {_rounded(value, up=extreme == 'least'):.6g}"
    if problem.max_variance is not None:
        reason += f" (volatility {_rounded(nearest.volatility, up=True):.6g})"
    return value, reason


def requirement(problem: PortfolioProblem) -> str:
    """Say what the aim demands of a portfolio; the least variance demands nothing."""
    if problem.max_variance is not None:
        return f"a variance of at most {problem.max_variance:.6g}"
    if problem.min_return is not None:
        return f"a return of at least {problem.min_return:.6g}"
    return f"a return above the risk-free {problem.risk_free:.6g}" if problem.max_sharpe else ""


def infeasible_thresholds(problem: PortfolioProblem) -> str:
    """Explain why a problem has no portfolio at any variance and return."""
    limit = f"with k = {problem.k}, " if problem.k < len(problem.mean) else ""
    capacity = float(np.sort(problem.upper)[::-1][: problem.k].sum())
    if capacity < 1 - ROUNDING:
        return f"{limit}the weights add up to at most {capacity:.7g}: raise k or max_weight"
    least = problem.min_holdings
    if least > len(problem.eligible):
        return f"only {len(problem.eligible)} assets may be held, but min_holdings is {least}"
    needed = float(np.sort(problem.min_weight[problem.eligible])[:least].sum())
    if needed > 1 + ROUNDING and problem.max_short is None:
        return f"{least} buy-ins add up to at least {needed:.7g}: lower min_holdings or min_weight"
    holdings = f" on {least} or more assets" if least > 1 else ""
    return f"{limit}no weights between min_weight and max_weight{holdings} add up to 1"


def _rounded(value: float, up: bool) -> float:
    """Round to six digits on the side that keeps a request for the quoted value feasible."""
    nearest = float(f"{value:.6g}")
    if (value - nearest if up else nearest - value) <= ROUNDING * abs(value):
        return nearest
    last_digit = 10.0 ** (math.floor(math.log10(abs(value))) - 5)
    return nearest + last_digit if up else nearest - last_digit
