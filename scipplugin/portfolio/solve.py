"""One solve of a checked portfolio problem, with exact weights and a bound in the user's units."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np

from scipplugin._checks import Floats
from scipplugin.handler.solving import Progress, ProgressCallback, Status, solve
from scipplugin.portfolio.bound import least_cost
from scipplugin.portfolio.model import (
    START_TOLERANCE,
    PortfolioModel,
    linear_part,
    started_model,
)
from scipplugin.portfolio.problem import ROUNDING, PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult
from scipplugin.portfolio.start import start_weights
from scipplugin.portfolio.weights import best_weights

# The relative tolerance to which a portfolio meets its cap or floor.
TOLERANCE = 1e-5
# A smaller gap, relative to the holdings' own returns or variances, counts as none.
_NO_GAP = 1e-9


def solve_problem(
    problem: PortfolioProblem,
    time_limit: float,
    gap: float,
    cuts: tuple[str, ...],
    progress: ProgressCallback | None = None,
) -> PortfolioResult:
    """Solve checked data, without explaining infeasibility. `time_limit` may be infinite."""
    started = time.perf_counter()
    deadline = started + time_limit
    least = least_cost(problem)
    start = start_weights(problem, out_of_time=lambda: seconds_left(deadline) == 0)
    is_feasible = start is not None and problem.shortfall(start, START_TOLERANCE) == 0
    unsearched = _result(problem, start if is_feasible else None, least, "time_limit", 0, started)
    # So it ends whenever neither the limit on holdings nor a buy-in binds.
    if unsearched.gap <= gap:
        return replace(unsearched, status="optimal")
    if start is not None and seconds_left(deadline) == 0:
        return unsearched
    built = started_model(problem, start, cuts)
    status = solve(built.model, seconds_left(deadline), gap, _in_user_units(built, progress))
    return _searched(problem, built, least, status, started)


def most_return(problem: PortfolioProblem, time_limit: float) -> PortfolioResult:
    """Find the portfolio with the most return at any variance, which is a linear problem."""
    started = time.perf_counter()
    # No portfolio has more variance than its riskiest asset, so this cap never binds.
    uncapped = replace(problem, min_return=None, max_variance=2 * float(problem.variances.max()))
    built = linear_part(uncapped, None)
    status = solve(built.model, time_limit, 0.0)
    return _searched(uncapped, built, -float(problem.mean.max()), status, started)


def seconds_left(deadline: float) -> float:
    return max(deadline - time.perf_counter(), 0.0)


def _in_user_units(
    built: PortfolioModel, progress: ProgressCallback | None
) -> ProgressCallback | None:
    if progress is None:
        return None
    unit = built.objective_unit

    def report(state: Progress) -> None:
        best, bound = (None if v is None else v * unit for v in (state.best, state.bound))
        progress(replace(state, best=best, bound=bound))

    return report


def _searched(
    problem: PortfolioProblem, built: PortfolioModel, least: float, status: Status, started: float
) -> PortfolioResult:
    """Read the result of a search, given a lower bound on the cost, and free the model."""
    model = built.model
    weights = _clean_weights(problem, built) if model.getNSols() else None
    proven = built.objective(model.getDualbound()) * (1 if problem.max_variance is None else -1)
    nodes = model.getNTotalNodes()
    model.free()
    return _result(problem, weights, max(least, proven), status, nodes, started)


def _result(
    problem: PortfolioProblem,
    weights: Floats | None,
    least: float,
    status: Status,
    nodes: int,
    started: float,
) -> PortfolioResult:
    is_capped = problem.max_variance is not None
    expected_return = variance = math.nan
    gap = math.inf
    if weights is not None:
        expected_return, variance = float(problem.mean @ weights), problem.variance(weights)
        cost = problem.cost(weights)
        # Cleaning can move the objective past the bound, by no more than SCIP's tolerance.
        least = min(least, cost)
        size = np.abs(problem.mean) @ weights if is_capped else problem.variances @ weights**2
        if cost - least <= _NO_GAP * size:
            gap = 0.0
        elif cost != 0:
            gap = (cost - least) / abs(cost)
    bound, seconds = -least if is_capped else least, time.perf_counter() - started
    return PortfolioResult(weights, expected_return, variance, bound, gap, status, nodes, seconds)


def _clean_weights(problem: PortfolioProblem, built: PortfolioModel) -> Floats:
    """Replace SCIP's weights, which are right only to its tolerances, by exact ones."""
    value = partial(built.model.getSolVal, built.model.getBestSol())
    held = np.flatnonzero([value(z) > 0.5 for z in built.held])
    rounded = np.zeros(len(built.weights))
    rounded[held] = [value(built.weights[i]) for i in held]
    rounded[rounded < ROUNDING] = 0.0
    rounded[held] = np.clip(rounded[held], problem.min_weight[held], problem.max_weight[held])
    rounded /= rounded.sum()

    exact = best_weights(problem, held)
    candidates = [rounded] if exact is None else [exact.weights, rounded]
    feasible = [weights for weights in candidates if problem.shortfall(weights, TOLERANCE) == 0]
    if not feasible:
        raise ArithmeticError(
            f"SCIP's portfolio misses its limit by more than a relative {TOLERANCE:g}: "
            "the assets' returns or variances span too many orders of magnitude"
        )
    # SCIP's weights gain a little from its tolerances, which is no reason to prefer them.
    margin = TOLERANCE * built.objective_unit
    return feasible[-1 if problem.cost(feasible[-1]) < problem.cost(feasible[0]) - margin else 0]
