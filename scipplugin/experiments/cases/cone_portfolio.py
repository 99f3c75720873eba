"""Recovers a portfolio's data from a model that caps its risk by a cone, as CBLIB's do.

The model minimises -mean·y subject to Σ y = 1, 0 ≤ y ≤ z, Σ z ≤ k, w = Fy and |w|² ≤ r², where
a row fixes r. Any other row is refused, so that the portfolio is the model's own problem.
"""

from __future__ import annotations

import numpy as np
from pyscipopt import Constraint, Model

from scipplugin.experiments.cases.portfolios import PortfolioCase

_REFUSAL = "the model is not a long-only portfolio with one cone and a limit on holdings"


def cone_portfolio(model: Model) -> PortfolioCase:
    """Return the portfolio whose best return is minus the optimum of `model`."""
    variables = {variable.name: variable for variable in model.getVars()}
    squares = _squares(model, [row for row in model.getConss() if not row.isLinear()])
    integers = {name for name, variable in variables.items() if variable.vtype() != "CONTINUOUS"}
    definitions: dict[str, tuple[dict[str, float], float]] = {}
    switches: dict[str, str] = {}
    sums: dict[frozenset[str], tuple[float, float]] = {}
    for row in filter(Constraint.isLinear, model.getConss()):
        terms, low, high = model.getValsLinear(row), model.getLhs(row), model.getRhs(row)
        squared = [name for name in terms if name in squares]
        if len(squared) == 1 and low == high and squared[0] not in definitions:
            own = terms.pop(squared[0])
            definitions[squared[0]] = {name: -c / own for name, c in terms.items()}, high / own
        elif sorted(terms.values()) == [-1, 1] and high == 0 and model.isInfinity(-low):
            switch, weight = sorted(terms, key=terms.__getitem__)
            switches[weight] = switch
        else:
            _require(not squared and set(terms.values()) == {1})
            if len(terms) > 1 or low > 0 or high < 1:
                sums[frozenset(terms)] = low, high

    weights, held = list(switches), frozenset(switches.values())
    _require(sums.keys() == {frozenset(weights), held} and definitions.keys() == squares.keys())
    _require(held <= integers and len(held) == len(weights) and sums[frozenset(weights)] == (1, 1))
    _require(all(variables[name].getLbOriginal() == 0 for name in weights))
    _require(model.getObjectiveSense() == "minimize")
    covariance, cap = np.zeros((len(weights), len(weights))), 0.0
    for name, (terms, constant) in definitions.items():
        _require(terms.keys() <= switches.keys() and not (terms and constant))
        exposure = np.array([terms.get(weight, 0.0) for weight in weights])
        covariance += squares[name] * np.outer(exposure, exposure)
        cap -= squares[name] * constant**2
    mean = np.array([-variables[name].getObj() for name in weights])
    return PortfolioCase(mean, covariance, int(sums[held][1]), max_variance=cap)


def _squares(model: Model, nonlinear: list[Constraint]) -> dict[str, float]:
    """Return the coefficients of the one constraint Σ c v² ≤ 0."""
    _require(len(nonlinear) == 1 and nonlinear[0].isNonlinear())
    _require(model.checkQuadraticNonlinear(nonlinear[0]) and model.getRhs(nonlinear[0]) == 0)
    products, squares, linear = model.getTermsQuadratic(nonlinear[0])
    _require(not products and not linear and not any(slope for _, _, slope in squares))
    return {variable.name: coefficient for variable, coefficient, _ in squares}


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError(_REFUSAL)
