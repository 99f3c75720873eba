"""The robust problem (5) itself, under any rules on the events, by generating scenarios.

The best portfolio against the scenarios so far gives the lower bound. Local search looks for
scenarios that cost it more. When it finds none, the handler solves the worst case (25), which
gives the upper bound and, unless the bounds meet, a new scenario.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin.handler.solving import Progress, ProgressCallback, Status, checked_limits
from scipplugin.robust.arguments import Uncertainty, checked_uncertainty
from scipplugin.robust.clock import Clock
from scipplugin.robust.game import relaxed_game, scenario_game
from scipplugin.robust.pool import ScenarioPool
from scipplugin.robust.results import ExactRobustPortfolio, WorstCase
from scipplugin.robust.worst_case import realised, solve_worst_case

# Both are shares of the risk term. SCIP's bound on a worst case is no finer than the second.
_COUNTERPART_ACCURACY = 1e-8
_FINEST_GAP = 5e-6
_FIRST_SCENARIOS = 300
# The counterpart gives the first portfolio, so it has this long under any time limit.
_LEAST_SECONDS = 0.5


def exact_robust_portfolio(
    cost: Any,
    scale: Any,
    budget: float,
    k: int | None,
    *,
    event_costs: Any = None,
    event_budget: float | None = None,
    groups: Any = None,
    group_limits: Any = None,
    time_limit: float | None = None,
    gap: float = 1e-4,
    progress: ProgressCallback | None = None,
) -> ExactRobustPortfolio:
    """Minimise the worst cost when events have costs, or limits in groups, as well as a count.

    Parameters
    ----------
    cost, scale, budget, k
        As for `robust_portfolio`.
    event_costs, event_budget, groups, group_limits
        As for `worst_case`.
    time_limit : float, optional
        In seconds. There is always a portfolio, and both bounds hold whenever the search stops.
    gap : float
        Between the bounds, relative to the worst case. It is never taken to be less than 5e-6 of
        the worst case's distance from the lowest cost.
    progress : callable, optional
        Called after each round with a `Progress`, whose `nodes` counts the scenarios.

    Returns
    -------
    ExactRobustPortfolio
    """
    uncertainty = checked_uncertainty(
        cost, scale, budget, k, event_costs, event_budget, groups, group_limits
    )
    search = _Search(uncertainty, *checked_limits(time_limit, gap))
    try:
        status = search.run(progress)
    except KeyboardInterrupt:
        status = "interrupted"
    return search.result(status)


class _Search:
    """Scenario generation. `weights` is the best portfolio, and `worst` its proven worst case."""

    def __init__(self, uncertainty: Uncertainty, time_limit: float | None, gap: float) -> None:
        self.uncertainty, self.clock, self.gap = uncertainty, Clock(time_limit), gap
        at_first = Clock(None if time_limit is None else max(time_limit, _LEAST_SECONDS))
        self.rounds = self.oracle_calls = 0
        cost, reach, rules = uncertainty.cost, uncertainty.reach, uncertainty.rules
        self.relaxed = relaxed_game(cost, reach, rules, _COUNTERPART_ACCURACY, at_first)
        self.weights, self.lower = self.relaxed.weights, float(cost.min())
        self.level = self.counterpart_worst_case = self.relaxed.upper
        first = rules.greedy((reach * self.weights) ** 2, at_first)
        self.worst = realised(uncertainty, self.weights, first, self.level, "time_limit")
        # An optimal portfolio holds nothing whose nominal cost is above its worst case.
        self.assets = np.flatnonzero(cost <= max(self.level, self.lower))
        self.pool = ScenarioPool(rules.among(self.assets), self.clock)
        if rules.among(np.flatnonzero(self.relaxed.mixture)).is_matroid:
            self.lower = self.relaxed.lower

    def run(self, progress: ProgressCallback | None) -> Status:
        of_counterpart, status = self.worst, self._close_gap(progress)
        if status != "interrupted":
            weights, start = self.relaxed.weights, of_counterpart.shift != 0
            self.counterpart_worst_case = self._ask_oracle(weights, start, self.relaxed.upper).bound
        return status

    def result(self, status: Status) -> ExactRobustPortfolio:
        return ExactRobustPortfolio(
            self.weights,
            self.worst.nominal,
            self.worst.bound,
            min(self.lower, self.worst.bound),
            self.worst,
            self.relaxed.upper,
            self.counterpart_worst_case,
            self.rounds,
            self.pool.generated,
            self.oracle_calls,
            status,
            self.uncertainty.names,
        )

    def _close_gap(self, progress: ProgressCallback | None) -> Status:
        status: Status = "optimal"
        while self.worst.bound - self.lower > self._tolerance():
            if status != "optimal":
                return status
            status = self._round()
            if progress is not None:
                seconds = self.clock.spent
                progress(Progress(seconds, self.pool.generated, self.worst.bound, self.lower))
        return "optimal"

    def _round(self) -> Status:
        """Solve the master problem, then add scenarios that its portfolio has overlooked."""
        if not self.rounds:
            mixture = self.relaxed.mixture[self.assets]
            self.pool.add(self.pool.sample(mixture, min(2 * len(mixture), _FIRST_SCENARIOS)))
        self.rounds += 1
        cost, reach = self.uncertainty.cost[self.assets], self.uncertainty.reach[self.assets]
        accuracy = self._share() / 4
        master = scenario_game(cost, reach, self.pool.scenarios, self.level, accuracy, self.clock)
        self.level, self.lower = master.upper, max(self.lower, master.lower)
        if self.worst.bound - self.lower <= self._tolerance():
            return "optimal"
        if self.clock.is_out:
            return "time_limit"
        gains = (reach * master.weights) ** 2
        accepted = master.upper - cost @ master.weights + self._tolerance() / 4
        found = self.pool.search(gains, master.mixture)
        self.pool.retire(gains)
        if self.pool.add([scenario for scenario in found if gains @ scenario > accepted**2]):
            return "optimal"
        weights, start = np.zeros(len(self.weights)), np.zeros(len(self.weights), dtype=bool)
        weights[self.assets], start[self.assets] = master.weights, found[0]
        before = self.worst
        worst = self._ask_oracle(weights, start, math.inf)
        is_new = self.pool.add([worst.shift[self.assets] != 0])
        if worst.status == "optimal" and not is_new and self.worst is before:
            raise ValueError(
                f"rounding keeps the bounds {self.lower:.12g} and {self.worst.bound:.12g} apart: "
                "ask for a larger gap"
            )
        return worst.status

    def _ask_oracle(self, weights: Floats, start: Bools, ceiling: float) -> WorstCase:
        """Solve the worst case, known to be at most `ceiling`, and keep a better portfolio."""
        self.oracle_calls += 1
        gap = self._share() / 4
        worst = solve_worst_case(self.uncertainty, weights, self.clock.left, gap, start)
        worst = replace(worst, bound=max(worst.value, min(worst.bound, ceiling)))
        if worst.bound < self.worst.bound or weights is self.weights:
            self.weights, self.worst = weights, worst
        return worst

    def _tolerance(self) -> float:
        """The distance between the bounds at which the search ends."""
        value = abs(self.worst.bound)
        return max(self.gap * value, _FINEST_GAP * self._span(), 16 * math.ulp(value))

    def _share(self) -> float:
        """The tolerance as a share of the risk term."""
        return self._tolerance() / max(self._span(), 10 * self._tolerance())

    def _span(self) -> float:
        """No good portfolio has a larger risk term than this."""
        return self.worst.bound - float(self.uncertainty.cost.min())
