"""The SCIP model of a sparse portfolio, scaled so that SCIP's absolute tolerances are relative."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import Expr, Model, Variable, quicksum
from pyscipopt.scip import ExprCons

from scipplugin._checks import Floats
from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.attach import attach_checked
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.spare import empty_model
from scipplugin.portfolio.start import rough_weights
from scipplugin.relaxation.quadratic import FactorModel

# A portfolio may hedge nearly all return or variance away, which would leave no usable unit.
_LEAST_RETURN_UNIT = 1e-3
_LEAST_VARIANCE_UNIT = 1e-4
_AT_MOST, _AT_LEAST = ExprCons(Expr(), rhs=0.0), ExprCons(Expr(), lhs=0.0)


@dataclass(frozen=True, eq=False)
class PortfolioModel:
    """A model, its variables, and the units in which it measures.

    Attributes
    ----------
    weights, held : a continuous and a binary variable for each asset.
    budget : the limit on variance in `variance_unit`; a variable if there is no cap.
    """

    model: Model
    weights: list[Variable]
    held: list[Variable]
    budget: float | Variable
    variance_unit: float
    objective_unit: float

    def objective(self, value: float) -> float:
        """Convert a value or bound of SCIP's objective to a return or a variance."""
        if self.model.isInfinity(abs(value)):
            return math.copysign(math.inf, value)
        return value * self.objective_unit


def portfolio_model(
    mean: Any,
    covariance: Any,
    k: int | None,
    max_variance: float | None = None,
    min_return: float | None = None,
    min_weight: Any = 0.0,
    max_weight: Any = 1.0,
    cuts: Iterable[str] = DEFAULT_CUTS,
) -> PortfolioModel:
    """Return the model that `sparse_portfolio` solves."""
    problem = checked_problem(mean, covariance, k, max_variance, min_return, min_weight, max_weight)
    families = checked_cuts(cuts)
    is_lean = may_be_lean(families)
    return whole_model(empty_model(is_lean), problem, families, is_lean)


def may_be_lean(cuts: tuple[str, ...]) -> bool:
    """Whether the handler's search leaves SCIP's own methods nothing to add."""
    return "bigm" in cuts and "perspective" in cuts


def whole_model(
    model: Model,
    problem: PortfolioProblem,
    cuts: tuple[str, ...],
    is_lean: bool,
    deadline: float = math.inf,
) -> PortfolioModel:
    """Fill an empty model. A lean one lacks the native quadratic, and must not be written."""
    # The search finds its own units.
    built = linear_part(problem, None if is_lean else rough_weights(problem, deadline), model)
    if problem.max_variance != math.inf:
        limit_variance(problem, built, cuts, with_quadratic=not is_lean)
    return built


def linear_part(
    problem: PortfolioProblem,
    typical: Floats | None,
    model: Model | None = None,
    prices: Floats | None = None,
) -> PortfolioModel:
    """Return all but the quadratic constraint, in units that the portfolio `typical` suggests.

    With `prices`, it is the weights times these that sum to one.
    """
    model = model or empty_model(is_lean=False)
    weights, held = _add_assets(model, problem)
    total = quicksum(weights) if prices is None else weighted_sum(prices, weights)
    model.addCons(total == 1, name="invested")
    if problem.k < len(held):
        model.addCons(quicksum(held) <= problem.k, name="holdings")
    if problem.min_holdings > 1:
        model.addCons(quicksum(held) >= problem.min_holdings, name="min_holdings")
    if problem.min_return is not None:
        # The weights sum to one, so the row can be centred, which keeps gross returns apart.
        excess = problem.mean - problem.min_return
        row = weighted_sum(excess / _return_unit(excess, typical, absolute=True), weights)
        model.addCons(row >= 0, name="min_return")

    if problem.max_variance is None:
        unit = _variance_unit(problem, typical)
        budget = model.addVar("variance", obj=1.0)
        return PortfolioModel(model, weights, held, budget, unit, unit)
    return_unit = _return_unit(problem.mean, typical, absolute=False)
    model.setObjective(weighted_sum(problem.mean / return_unit, weights), "maximize")
    is_usable = 0 < problem.max_variance < math.inf
    unit = problem.max_variance if is_usable else _variance_unit(problem, None)
    return PortfolioModel(model, weights, held, problem.max_variance / unit, unit, return_unit)


def weighted_sum(coefficients: Floats, variables: list[Variable]) -> Expr:
    pairs = zip(coefficients.tolist(), variables, strict=True)
    return quicksum(coefficient * variable for coefficient, variable in pairs if coefficient)


def _add_assets(model: Model, problem: PortfolioProblem) -> tuple[list[Variable], list[Variable]]:
    limits = problem.lower.tolist(), problem.upper.tolist(), problem.min_weight.tolist()
    weights, held = [], []
    for i, (lower, upper, buy_in) in enumerate(zip(*limits, strict=True)):
        weight = model.addVar(f"weight_{i}", lb=lower, ub=upper)
        z = model.addVar(f"held_{i}", vtype="B", ub=float(lower < upper))
        weights.append(weight)
        held.append(z)
        if lower == upper:
            continue
        most, least = upper or -buy_in, lower or buy_in
        if most:
            _add_link(model, _AT_MOST, weight, most, z, f"max_weight_{i}")
        if least:
            _add_link(model, _AT_LEAST, weight, least, z, f"min_weight_{i}")
        if buy_in and lower and upper:
            # The range has a hole around zero. With the rows above, these are its convex hull.
            short = model.addVar(f"short_{i}", vtype="B")
            model.addCons(short <= z, name=f"short_{i}")
            model.addCons(weight <= upper * z - (upper + buy_in) * short, name=f"max_side_{i}")
            model.addCons(weight >= buy_in * z + (lower - buy_in) * short, name=f"min_side_{i}")
    return weights, held


def _add_link(
    model: Model, side: ExprCons, weight: Variable, limit: float, z: Variable, name: str
) -> None:
    """Compare `weight` with `limit` * `z`. Filling an empty row takes half an expression's time."""
    row = model.addCons(side, name=name)
    model.addCoefLinear(row, weight, 1.0)
    model.addCoefLinear(row, z, -limit)


def limit_variance(
    problem: PortfolioProblem, built: PortfolioModel, cuts: tuple[str, ...], with_quadratic: bool
) -> None:
    assets, unit = problem.eligible, built.variance_unit
    if isinstance(problem.covariance, FactorModel):
        scaled: Floats | FactorModel = FactorModel(
            problem.covariance.loadings[assets] / math.sqrt(unit),
            problem.covariance.specific_variances[assets] / unit,
        )
    elif len(assets) < len(problem.mean):
        scaled = problem.block(assets, assets) / unit
    else:
        scaled = problem.covariance / unit
    weights, held = ([each[i] for i in assets.tolist()] for each in (built.weights, built.held))
    if isinstance(built.budget, Variable):
        limit, linear = 0.0, [(built.budget, -1.0)]
    else:
        limit, linear = built.budget, []
    if problem.track is not None:
        # Multiplied out, so that the squares are still those of the switched variables.
        pull = problem.index_covariances / unit
        linear += zip(weights, (-2 * pull[assets]).tolist(), strict=True)
        limit -= float(problem.track @ pull)
    attach_checked(built.model, weights, held, scaled, limit, linear, cuts, "risk", with_quadratic)


def _return_unit(returns: Floats, typical: Floats | None, absolute: bool) -> float:
    sizes = np.abs(returns)
    if typical is None:
        size = float(sizes.mean())
    else:
        size = float(sizes @ np.abs(typical) if absolute else abs(returns @ typical))
    return max(size, _LEAST_RETURN_UNIT * float(sizes.max())) or 1.0


def _variance_unit(problem: PortfolioProblem, typical: Floats | None) -> float:
    if typical is not None and (unhedged := problem.unhedged_variance(typical)) > 0:
        return max(problem.variance(typical), _LEAST_VARIANCE_UNIT * unhedged)
    risky = problem.variances[problem.variances > 0]
    # That of k uncorrelated assets, each as calm as the calmest.
    return float(risky.min()) / max(problem.k, 1) if len(risky) else 1.0
