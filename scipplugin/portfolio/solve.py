"""The solve of a checked portfolio problem, with a result in the user's units."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from scipplugin._checks import Floats
from scipplugin.handler.solving import ProgressCallback
from scipplugin.portfolio.convex import least_cost, unlimited_optimum
from scipplugin.portfolio.model import may_be_lean, whole_model
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult
from scipplugin.portfolio.runs import GRACE_SECONDS, TOLERANCE, Outcome, Runner
from scipplugin.portfolio.scale_free import is_scale_free, scale_free_sharpe
from scipplugin.portfolio.sharpe import best_sharpe
from scipplugin.portfolio.spare import borrowed_model
from scipplugin.portfolio.start import rough_weights

# A smaller gap, relative to the holdings' own returns or variances, counts as none.
_NO_GAP = 1e-9
# A cap or a floor that is left by more than this share does not bind.
_SLACK = 1e-3
# SCIP's tolerances explain no larger gap, unless the objective nearly cancels.
_FALSE_GAP = 1e-3
# A spare model holds on to the matrices of its last problem.
_LARGEST_IN_A_SPARE = 500


def solve_problem(
    problem: PortfolioProblem,
    time_limit: float,
    gap: float,
    cuts: tuple[str, ...],
    progress: ProgressCallback | None = None,
) -> PortfolioResult:
    """Solve checked data, without explaining infeasibility. `time_limit` may be infinite."""
    started = time.perf_counter()
    deadline, is_lean = started + time_limit, may_be_lean(cuts)
    if is_lean and (weights := unlimited_optimum(problem, deadline)) is not None:
        outcome = Outcome("time_limit", weights, least_cost(problem, weights), 0)
        if (result := _result(problem, outcome, gap, started)).status == "optimal":
            return result
    may_reuse = progress is None and len(problem.mean) <= _LARGEST_IN_A_SPARE
    with borrowed_model(is_lean, may_reuse) as model:
        if is_lean and problem.max_sharpe and is_scale_free(problem):
            outcome = scale_free_sharpe(model, problem, cuts, deadline, gap, progress)
            return _result(problem, _at_least_rough(problem, outcome), gap, started)
        built = whole_model(model, problem, cuts, is_lean, deadline)
        return solve_model(Runner(problem, built, True), started, time_limit, gap, progress)


def solve_model(
    runner: Runner, started: float, time_limit: float, gap: float, progress: ProgressCallback | None
) -> PortfolioResult:
    """Solve a built model, within `time_limit` of the moment `started`."""
    problem, deadline = runner.problem, started + time_limit
    if problem.max_sharpe:
        outcome = best_sharpe(runner, deadline, gap, progress)
    else:
        outcome = runner.run(deadline, gap, progress)
        if runner.is_plain:
            outcome = _at_least_rough(problem, outcome)
    return _result(problem, outcome, gap, started)


def most_return(
    problem: PortfolioProblem, time_limit: float, cuts: tuple[str, ...]
) -> PortfolioResult:
    """Find the portfolio with the most return at any variance, which is a linear problem."""
    uncapped = replace(problem, min_return=None, max_sharpe=False, max_variance=math.inf)
    return solve_problem(uncapped, time_limit, 0.0, cuts)


def _at_least_rough(problem: PortfolioProblem, outcome: Outcome) -> Outcome:
    """A search that was stopped early may have no portfolio yet, or a poor one."""
    if outcome.status not in ("time_limit", "interrupted"):
        return outcome
    rough = rough_weights(problem, time.perf_counter() + GRACE_SECONDS)
    if rough is None or problem.shortfall(rough, TOLERANCE) > 0:
        return outcome
    is_better = outcome.weights is None or problem.cost(rough) < problem.cost(outcome.weights)
    return replace(outcome, weights=rough) if is_better else outcome


def _result(
    problem: PortfolioProblem, outcome: Outcome, allowed_gap: float, started: float
) -> PortfolioResult:
    weights, least, status = outcome.weights, outcome.least, outcome.status
    if not problem.maximises:
        least = max(least, 0.0)
    elif not problem.max_sharpe and status != "optimal":
        least = max(least, -problem.greatest(problem.mean))
    expected_return = variance = math.nan
    gap = math.inf
    if weights is not None:
        expected_return = float(problem.mean @ weights) if problem.has_mean else math.nan
        variance = problem.variance(weights)
        # Cleaning can move the objective past the bound, by no more than SCIP's tolerance.
        least = min(least, problem.cost(weights))
        gap = _gap(problem, weights, least)
        if status == "optimal" and gap > 2 * allowed_gap + _FALSE_GAP:
            _require_tolerable(problem, weights, gap)
    if status == "time_limit" and gap <= allowed_gap:
        status = "optimal"
    return PortfolioResult(
        weights,
        expected_return,
        variance,
        -least if problem.maximises else least,
        gap,
        status,
        outcome.nodes,
        time.perf_counter() - started,
        problem.names,
        risk_free=problem.risk_free,
        notes=_notes(problem, weights) if weights is not None and status == "optimal" else (),
    )


def _gap(problem: PortfolioProblem, weights: Floats, least: float) -> float:
    cost = problem.cost(weights)
    if problem.max_sharpe:
        size = 0.0
    elif problem.maximises:
        size = float(np.abs(problem.mean) @ np.abs(weights))
    else:
        size = problem.unhedged_variance(weights)
    if cost <= least + _NO_GAP * size:
        return 0.0
    return (cost - least) / abs(cost) if cost else math.inf


def _require_tolerable(problem: PortfolioProblem, weights: Floats, gap: float) -> None:
    """Refuse a claim of optimality that the portfolio, evaluated afresh, does not bear out."""
    if problem.max_variance is None:
        value, size = problem.variance(weights), problem.unhedged_variance(weights)
    else:
        value, size = abs(problem.cost(weights)), float(np.abs(problem.mean).max())
    if min(gap, 1.0) * value > TOLERANCE * size:
        raise ArithmeticError(
            f"SCIP called a portfolio optimal whose gap is {gap:.2%}: the assets' returns or "
            "variances may span too many orders of magnitude; if not, this is a bug in scipplugin"
        )


def _notes(problem: PortfolioProblem, weights: Floats) -> tuple[str, ...]:
    cap, floor = problem.max_variance, problem.min_return
    if cap is not None and (variance := problem.variance(weights)) < cap * (1 - _SLACK):
        return (
            f"The cap does not bind: it allows a volatility of {math.sqrt(cap):.4g}, "
            f"and the best portfolio has {math.sqrt(variance):.4g}.",
        )
    if floor is not None:
        gain = float(problem.mean @ weights)
        if gain - floor > _SLACK * float(np.abs(problem.mean - floor) @ np.abs(weights)):
            return (
                f"The floor does not bind: it asks for a return of {floor:.4g}, "
                f"and the best portfolio has {gain:.4g}.",
            )
    return ()
