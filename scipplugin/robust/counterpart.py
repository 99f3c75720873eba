"""A robust counterpart as a part of the user's own SCIP model."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from pyscipopt import Expr, Model, Variable, quicksum, sqrt

from scipplugin._checks import Floats
from scipplugin.handler.original.arguments import VariableChecker, is_zero_one
from scipplugin.handler.original.constraint import require_problem_stage
from scipplugin.robust.arguments import checked_method, checked_uncertainty
from scipplugin.robust.events import EventRules

# A hundred times SCIP's tolerance on reduced costs.
_SMALLEST_COEFFICIENT = 1e-5
# Beyond this ratio between reaches, their squares are not safe in one linear program.
_WIDEST_SQUARED_RANGE = 1e4


def add_robust_counterpart(
    model: Model,
    y: Any,
    cost: Any,
    scale: Any,
    budget: float,
    k: int | None,
    method: str = "perspective",
    *,
    event_costs: Any = None,
    event_budget: float | None = None,
    groups: Any = None,
    group_limits: Any = None,
    name: str | None = None,
) -> Expr:
    """Return a linear expression that is at least the worst case of ``cost · y``.

    Minimise it, or bound it from above. At its least it is the counterpart's value for `y`. The
    model gains continuous variables and native constraints, none of which restricts `y`.

    Parameters
    ----------
    model : pyscipopt.Model
        A model that is not being solved. Its objective stays as it is.
    y : list or array of variables
        Of any type and sign.
    cost, scale, budget, k, method
        As for `robust_portfolio`.
    event_costs, event_budget, groups, group_limits
        As for `worst_case`. The counterpart takes the linear relaxation of these rules, and the
        ellipsoidal one ignores them.
    name : str, optional
        The prefix of the new variables and constraints.

    Returns
    -------
    pyscipopt.Expr
    """
    require_problem_stage(model)
    variables = VariableChecker(model).switched(y, "y")
    uncertainty = checked_uncertainty(
        cost, scale, budget, k, event_costs, event_budget, groups, group_limits, y=y
    )
    if len(variables) != len(uncertainty.cost):
        raise ValueError(f"y has length {len(variables)}, but cost has {len(uncertainty.cost)}")
    if name is not None and not isinstance(name, str):
        raise TypeError(f"name must be a string, not {type(name).__name__}")
    if checked_method(method) == "ellipsoidal":
        uncertainty = checked_uncertainty(cost, scale, budget, None)
    nominal = quicksum(c * v for c, v in zip(uncertainty.cost.tolist(), variables, strict=True))
    risky = np.flatnonzero(uncertainty.reach)
    if not len(risky):
        return nominal
    # SCIP's tolerances are absolute. In this unit, the risk of a portfolio is well above 1.
    reach = uncertainty.reach[risky]
    unit = float(np.median(reach)) / (10 * math.sqrt(len(risky)))
    if unit < _SMALLEST_COEFFICIENT:
        warnings.warn(
            f"the counterpart has coefficients near {unit:.0e}, too small for SCIP's tolerances: "
            f"multiply cost, and divide scale, by {10.0 ** -round(math.log10(unit) + 1):.0e}",
            stacklevel=2,
        )
    prefix = name or f"robust{model.getNVars()}"
    variables, rules = [variables[i] for i in risky], uncertainty.rules.among(risky)
    is_selection = all(map(is_zero_one, variables))
    if method != "budgeted" and is_selection and reach.max() <= _WIDEST_SQUARED_RANGE * reach.min():
        return nominal + _add_selection(model, variables, reach, rules, prefix)
    exposures = [size * v for size, v in zip((reach / unit).tolist(), variables, strict=True)]
    add_risk = _add_budgeted if method == "budgeted" else _add_perspective
    return nominal + unit * add_risk(model, exposures, rules, prefix)


def _add_budgeted(model: Model, exposures: list[Expr], rules: EventRules, prefix: str) -> Expr:
    prices, total = _add_prices(model, rules, prefix)
    for i, (exposure, price) in enumerate(zip(exposures, prices, strict=True)):
        model.addCons(exposure <= price, name=f"{prefix}_long_{i}")
        model.addCons(-exposure <= price, name=f"{prefix}_short_{i}")
    return total


def _add_perspective(model: Model, exposures: list[Expr], rules: EventRules, prefix: str) -> Expr:
    """Add (24), with exposure² ≤ 4 price λ written as a norm, which SCIP solves faster."""
    legs = [_define(model, value, f"{prefix}_exposure_{i}") for i, value in enumerate(exposures)]
    if not len(rules.capacity):
        risk = model.addVar(f"{prefix}_risk")
        model.addCons(sqrt(quicksum(leg * leg for leg in legs)) <= risk, name=f"{prefix}_cone")
        return risk
    prices, total = _add_prices(model, rules, prefix)
    multiplier = model.addVar(f"{prefix}_lambda")
    for i, (leg, price) in enumerate(zip(legs, prices, strict=True)):
        difference = _define(model, price - multiplier, f"{prefix}_difference_{i}")
        norm = sqrt(leg * leg + difference * difference)
        model.addCons(norm <= price + multiplier, name=f"{prefix}_cone_{i}")
    return multiplier + total


def _add_selection(
    model: Model, y: list[Variable], reach: Floats, rules: EventRules, prefix: str
) -> Expr:
    """For binaries y² = y, so the squared risk is linear. The cones' relaxation is far weaker."""
    prices, total = _add_prices(model, rules, prefix)
    unit = float(reach.min())
    for i, square in enumerate(((reach / unit) ** 2).tolist()):
        model.addCons(square * y[i] <= prices[i], name=f"{prefix}_price_{i}")
    squared, risk = _define(model, total, f"{prefix}_squared"), model.addVar(f"{prefix}_risk")
    model.addCons(squared <= risk * risk, name=f"{prefix}_root")
    return unit * risk


def _add_prices(model: Model, rules: EventRules, prefix: str) -> tuple[list[Expr], Expr]:
    """Add the dual of the relaxation of Z. Return each event's price, and the dual objective."""
    units = rules.usage.max(axis=1)
    mu = [model.addVar(f"{prefix}_mu_{row}") for row in range(len(units))]
    t = [model.addVar(f"{prefix}_t_{i}") for i in range(rules.usage.shape[1])]
    prices = [
        own + quicksum(float(usage[row]) * mu[row] for row in np.flatnonzero(usage))
        for own, usage in zip(t, rules.usage.T / units, strict=True)
    ]
    capacities = (rules.capacity / units).tolist()
    return prices, quicksum(t) + quicksum(c * v for c, v in zip(capacities, mu, strict=True))


def _define(model: Model, expression: Expr, name: str) -> Variable:
    variable = model.addVar(name, lb=None)
    model.addCons(variable == expression, name=name)
    return variable
