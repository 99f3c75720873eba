"""The greatest Sharpe ratio in one solve, where only the number of long positions is limited.

Neither the ratio nor that limit changes if all weights are multiplied by one number. So the excess
return may be fixed instead of the sum of the weights, and the variance minimised.
"""

from __future__ import annotations

import math
from dataclasses import replace

from pyscipopt import Model

from scipplugin.handler.solving import Progress, ProgressCallback
from scipplugin.portfolio.model import limit_variance, linear_part
from scipplugin.portfolio.problem import NO_RETURN, PortfolioProblem
from scipplugin.portfolio.runs import Outcome, Runner


def is_scale_free(problem: PortfolioProblem) -> bool:
    assets = problem.eligible
    has_limits = problem.min_weight[assets].any() or (problem.upper[assets] < 1).any()
    return not has_limits and problem.track is None and problem.max_short is None


def scale_free_sharpe(
    model: Model,
    problem: PortfolioProblem,
    cuts: tuple[str, ...],
    deadline: float,
    gap: float,
    progress: ProgressCallback | None,
) -> Outcome:
    """Fill the empty lean `model`, and solve it."""
    excess = problem.mean - problem.risk_free
    top = float(excess[problem.eligible].max(initial=0.0))
    if top == 0:
        return Outcome("infeasible", None, math.inf, 0)
    unscaled = replace(problem, max_weight=problem.upper / NO_RETURN)
    built = linear_part(unscaled, None, model, prices=excess / top)
    limit_variance(unscaled, built, cuts, with_quadratic=False)

    def ratio(variance: float) -> float:
        return top / math.sqrt(variance) if variance > 0 else math.inf

    def report(state: Progress) -> None:
        best, bound = (ratio(v) if v and v > 0 else None for v in (state.best, state.bound))
        if progress is not None:
            progress(replace(state, best=best, bound=bound))

    outcome = Runner(problem, built, True).run(deadline, gap, report if progress else None)
    is_infeasible = outcome.status == "infeasible"
    return outcome if is_infeasible else replace(outcome, least=-ratio(outcome.least))
