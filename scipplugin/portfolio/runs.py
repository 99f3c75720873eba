"""One run of SCIP on a portfolio's model, and exact weights from its solution."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from pyscipopt.scip import Solution

from scipplugin._checks import Floats, Ints
from scipplugin.handler.solving import Progress, ProgressCallback, Status, solve, total_nodes, watch
from scipplugin.portfolio.model import PortfolioModel
from scipplugin.portfolio.problem import ROUNDING, PortfolioProblem
from scipplugin.portfolio.weights import Effort, best_weights

# The relative tolerance to which a portfolio meets its cap or floor.
TOLERANCE = 1e-5
# SCIP takes a smaller weight for zero.
_NO_WEIGHT = 1e-9
# For how long after the time limit a portfolio may still be made or polished.
GRACE_SECONDS = 0.25


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best weights of a search, and a value that `problem.cost` of none is below."""

    status: Status
    weights: Floats | None
    least: float
    nodes: int


class Runner:
    """Solves a model, any number of times.

    Attributes
    ----------
    is_plain : the model has no constraints beyond the problem's, so weights may be polished.
    """

    def __init__(self, problem: PortfolioProblem, built: PortfolioModel, is_plain: bool) -> None:
        self.problem, self.built, self.is_plain = problem, built, is_plain
        self._relay: _Relay | None = None

    def run(self, deadline: float, gap: float, progress: ProgressCallback | None) -> Outcome:
        """Solve from the start. `least` and `progress` speak of the model's own objective."""
        model = self.built.model
        if progress is not None and self._relay is None:
            self._relay = _Relay(self.built.objective_unit)
            watch(model, self._relay)
        if self._relay is not None:
            self._relay.listener = progress
        status = solve(model, seconds_left(deadline), gap)
        weights = self._weights(deadline + GRACE_SECONDS) if model.getNSols() else None
        sign = 1 if self.problem.max_variance is None else -1
        least = math.inf if status == "infeasible" else sign * model.getDualbound()
        return Outcome(status, weights, self.built.objective(least), total_nodes(model))

    def _weights(self, deadline: float) -> Floats:
        problem, solution = self.problem, cast(Solution, self.built.model.getBestSol())
        held = np.flatnonzero([solution[z] > 0.5 for z in self.built.held])
        values = np.array([solution[self.built.weights[i]] for i in held.tolist()])
        values /= values.sum()
        rounded = _rounded(problem, held, values)
        candidates = [rounded]
        if self.is_plain:
            polished = best_weights(problem, held, values < 0, Effort(deadline), rounded[held])
            candidates = candidates if polished is None else [polished, rounded]
        feasible = [weights for weights in candidates if problem.shortfall(weights, TOLERANCE) == 0]
        if not feasible:
            raise ArithmeticError(
                f"SCIP's portfolio misses its limit by more than a relative {TOLERANCE:g}: "
                "the assets' returns or variances span too many orders of magnitude"
            )
        # SCIP's weights gain a little from its tolerances, which is no reason to prefer them.
        first, last = problem.cost(feasible[0]), problem.cost(feasible[-1])
        return feasible[-1 if last < first - TOLERANCE * abs(first) else 0]


def seconds_left(deadline: float) -> float:
    return max(deadline - time.perf_counter(), 0.0)


def _rounded(problem: PortfolioProblem, held: Ints, values: Floats) -> Floats:
    """Move weights that are right to SCIP's tolerances into their ranges, with a sum of one."""
    lower, upper = problem.ranges(held, values < 0)
    values = np.clip(np.where(np.abs(values) < _NO_WEIGHT, 0.0, values), lower, upper)
    missing = 1 - values.sum()
    room = (upper - values if missing > 0 else values - lower) * (values != 0)
    if (inside := (lower < values) & (values < upper)) @ room >= abs(missing):
        room *= inside
    if room.sum() > 0:
        values += missing * room / max(room.sum(), abs(missing))
    weights = np.zeros(len(problem.mean))
    weights[held] = values if abs(values.sum() - 1) <= ROUNDING else values / values.sum()
    return weights


@dataclass
class _Relay:
    """A model keeps its watcher for good, while each solve may have another listener."""

    unit: float
    listener: ProgressCallback | None = None

    def __call__(self, state: Progress) -> None:
        if self.listener is not None:
            best, bound = (None if v is None else v * self.unit for v in (state.best, state.bound))
            self.listener(replace(state, best=best, bound=bound))
