"""The worst case (25) of a given portfolio, solved in SCIP with the handler."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyscipopt import Model, Variable, quicksum

from scipplugin import _checks
from scipplugin._checks import Bools, Floats
from scipplugin.handler.attach import add_indicator_ball
from scipplugin.handler.solving import Status, checked_limits, new_model, solve
from scipplugin.robust.arguments import Uncertainty, checked_uncertainty
from scipplugin.robust.clock import Clock
from scipplugin.robust.events import EventRules
from scipplugin.robust.results import WorstCase
from scipplugin.robust.simplex import length


def worst_case(
    weights: Any,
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
    gap: float = 1e-6,
) -> WorstCase:
    """Find the scenario in which a portfolio costs most.

    Parameters
    ----------
    weights : array
        Of any sign and sum.
    cost, scale, budget, k
        As for `robust_portfolio`.
    event_costs : array, optional
    event_budget : float, optional
        The `event_costs` of the costs that move sum to at most `event_budget`.
    groups : list of labels, optional
        The group of each asset, or None for an asset that is in no group.
    group_limits : int, or mapping from labels to int, optional
        The most costs that move in each group. A group that is left out has no limit.
    time_limit : float, optional
        In seconds.
    gap : float
        Relative to the rise above the nominal cost.

    Returns
    -------
    WorstCase
    """
    uncertainty = checked_uncertainty(
        cost, scale, budget, k, event_costs, event_budget, groups, group_limits, weights=weights
    )
    holdings = _checks.vector(weights, "weights", len(uncertainty.cost))
    return solve_worst_case(uncertainty, holdings, *checked_limits(time_limit, gap))


def solve_worst_case(
    uncertainty: Uncertainty,
    weights: Floats,
    time_limit: float | None,
    gap: float,
    start: Bools | None = None,
) -> WorstCase:
    """Solve (25) from checked arguments. `start` is a scenario to improve on."""
    clock, exposure = Clock(time_limit), uncertainty.reach * weights
    exposed = np.flatnonzero(exposure)
    scenario = np.zeros(len(weights), dtype=bool)
    nominal = float(uncertainty.cost @ weights)
    if not len(exposed):
        return realised(uncertainty, weights, scenario, nominal, "optimal")
    unit = float(np.abs(exposure).max())
    gains, rules = np.abs(exposure[exposed]) / unit, uncertainty.rules.among(exposed)
    first = rules.greedy(gains**2, clock) if start is None else start[exposed]
    scenario[exposed], bound, status = _search(gains, rules, first, clock, gap)
    if status == "time_limit" and bound <= length(gains[scenario[exposed]]) * (1 + gap):
        status = "optimal"
    return realised(uncertainty, weights, scenario, nominal + unit * bound, status)


def realised(
    uncertainty: Uncertainty, weights: Floats, scenario: Bools, bound: float, status: Status
) -> WorstCase:
    """Move the scenario's costs as far as they go. This closed form has no tolerance."""
    exposure = uncertainty.reach * weights * scenario
    nominal, rise = float(uncertainty.cost @ weights), length(exposure)
    shift = uncertainty.reach * (exposure / (rise or 1.0))
    value, events = nominal + rise, np.flatnonzero(shift)
    return WorstCase(value, max(value, bound), nominal, events, shift, status, uncertainty.names)


def adversary_model(
    gains: Floats, rules: EventRules
) -> tuple[Model, list[Variable], list[Variable]]:
    """Return the model max gains·x over the unit ball switched by z in Z, with its x and z."""
    model = new_model("worst case")
    x = [model.addVar(f"x{i}", ub=1, obj=gain) for i, gain in enumerate(gains.tolist())]
    z = [model.addVar(f"z{i}", vtype="B") for i in range(len(gains))]
    model.setMaximize()
    add_indicator_ball(model, x, z)
    for usage, capacity in zip(rules.usage, rules.capacity.tolist(), strict=True):
        unit = usage.max()
        used = quicksum(float(usage[i] / unit) * z[i] for i in np.flatnonzero(usage))
        model.addCons(used <= capacity / unit)
    return model, x, z


def _search(
    gains: Floats, rules: EventRules, best: Bools, clock: Clock, gap: float
) -> tuple[Bools, float, Status]:
    best = rules.improved(best, gains**2, clock)
    model, x, z = adversary_model(gains, rules)
    try:
        while True:
            _suggest(model, [*x, *z], np.append(gains * best / length(gains[best]), best))
            status = solve(model, clock.left, gap)
            bound = min(model.getDualbound(), length(gains))
            found = np.array([model.getVal(v) > 0.5 for v in z]) if model.getNSols() else best
            if rules.admits(found):
                best = max(best, rules.improved(found, gains**2, clock), key=(gains**2).dot)
            if rules.admits(found) or status != "optimal":
                return best, bound, status
            # SCIP's tolerance let these events overspend by a hair.
            model.freeTransform()
            model.addCons(quicksum(z[i] for i in np.flatnonzero(found)) <= int(found.sum()) - 1)
    finally:
        model.free()


def _suggest(model: Model, variables: list[Variable], values: Floats) -> None:
    solution = model.createSol()
    for variable, value in zip(variables, values.tolist(), strict=True):
        model.setSolVal(solution, variable, value)
    model.addSol(solution)
