"""The SCIP model of a sparse portfolio, scaled so that SCIP's absolute tolerances are relative."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import Expr, Model, Variable, quicksum

from scipplugin._checks import Floats
from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.attach import attach_quadratic
from scipplugin.handler.solving import leave_to_handler, new_model
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.start import start_weights
from scipplugin.relaxation.quadratic import FactorModel

# A start must meet the cap or the floor well within SCIP's tolerance.
START_TOLERANCE = 1e-7
_RISK = "risk"
# A portfolio may hedge nearly all return or variance away, which would leave no usable unit.
_LEAST_RETURN_UNIT = 1e-3
_LEAST_VARIANCE_UNIT = 1e-4


@dataclass(frozen=True, eq=False)
class PortfolioModel:
    """A model, its variables, and the units in which it measures.

    Attributes
    ----------
    weights, held : a continuous and a binary variable for each asset.
    budget : the limit on variance in `variance_unit`; a variable if variance is minimised.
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
    """Return the model that `sparse_portfolio` solves, with its warm start."""
    problem = checked_problem(mean, covariance, k, max_variance, min_return, min_weight, max_weight)
    return started_model(problem, start_weights(problem), cuts)


def started_model(
    problem: PortfolioProblem, start: Floats | None, cuts: Iterable[str]
) -> PortfolioModel:
    """As `portfolio_model`, for checked data and weights from `start_weights`."""
    built = linear_part(problem, start)
    cuts = checked_cuts(cuts)
    # A convex relaxation that the handler solves itself leaves SCIP's own methods nothing to add.
    is_lean = {"bigm", "perspective"} <= set(cuts)
    if is_lean:
        leave_to_handler(built.model)
    covariance, unit = problem.covariance, built.variance_unit
    if isinstance(covariance, FactorModel):
        scaled: Floats | FactorModel = FactorModel(
            covariance.loadings / math.sqrt(unit), covariance.specific_variances / unit
        )
    else:
        scaled = covariance / unit
    attach_quadratic(
        built.model,
        built.weights,
        built.held,
        scaled,
        built.budget,
        cuts,
        _RISK,
        with_quadratic=not is_lean,
    )
    if start is not None and problem.shortfall(start, START_TOLERANCE) == 0:
        _add_start(built, start, problem.variance(start))
    return built


def linear_part(problem: PortfolioProblem, typical: Floats | None) -> PortfolioModel:
    """Return all but the quadratic constraint, in units that the portfolio `typical` suggests."""
    model = new_model("portfolio")
    most = np.zeros(len(problem.mean))
    most[problem.eligible] = problem.max_weight[problem.eligible]
    weights = [model.addVar(f"weight_{i}", ub=limit) for i, limit in enumerate(most.tolist())]
    held = [model.addVar(f"held_{i}", vtype="B", ub=float(u > 0)) for i, u in enumerate(most)]
    for i in problem.eligible.tolist():
        model.addCons(weights[i] <= float(most[i]) * held[i], name=f"max_weight_{i}")
        if (least := float(problem.min_weight[i])) > 0:
            model.addCons(weights[i] >= least * held[i], name=f"min_weight_{i}")
    model.addCons(quicksum(weights) == 1, name="invested")
    if problem.k < len(held):
        model.addCons(quicksum(held) <= problem.k, name="holdings")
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
    unit = problem.max_variance or _variance_unit(problem, None)
    return PortfolioModel(model, weights, held, problem.max_variance / unit, unit, return_unit)


def weighted_sum(coefficients: Floats, variables: list[Variable]) -> Expr:
    pairs = zip(coefficients.tolist(), variables, strict=True)
    return quicksum(coefficient * variable for coefficient, variable in pairs if coefficient)


def _return_unit(returns: Floats, typical: Floats | None, absolute: bool) -> float:
    largest = float(np.abs(returns).max()) or 1.0
    if typical is None:
        return largest
    size = abs(float((np.abs(returns) if absolute else returns) @ typical))
    return max(size, _LEAST_RETURN_UNIT * largest)


def _variance_unit(problem: PortfolioProblem, typical: Floats | None) -> float:
    variances = problem.variances
    if typical is not None and (unhedged := float(variances @ typical**2)) > 0:
        return max(problem.variance(typical), _LEAST_VARIANCE_UNIT * unhedged)
    return float(variances[variances > 0].min()) if variances.any() else 1.0


def _add_start(built: PortfolioModel, weights: Floats, variance: float) -> None:
    model = built.model
    values = {y.name: weight for y, weight in zip(built.weights, weights.tolist(), strict=True)}
    values |= {z.name: float(weight > 0) for z, weight in zip(built.held, weights, strict=True)}
    if isinstance(built.budget, Variable):
        values[built.budget.name] = variance / built.variance_unit
    # A large factor model has brought a variable for each factor, defined by one equality.
    for row in model.getConss():
        if row.name.startswith(f"{_RISK}_exposure"):
            terms = model.getValsLinear(row)
            (exposure,) = terms.keys() - values.keys()
            own = terms.pop(exposure)
            values[exposure] = -sum(value * values[name] for name, value in terms.items()) / own
    solution = model.createSol()
    for variable in model.getVars():
        model.setSolVal(solution, variable, values[variable.name])
    model.addSol(solution)
