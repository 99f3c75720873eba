"""Ordinary ways to write a portfolio or a regression, in which answers once were wrong."""

import itertools

import numpy as np
import pytest
from pyscipopt import Model, quicksum

from scipplugin import add_indicator_quadratic, sparse_portfolio, strengthen
from scipplugin.handler.guard import optimize
from scipplugin.handler.transformed.units import UnitsWarning
from tests.differential.oracles import enumerated_optimum
from tests.differential.problems import Problem, Quadratic, Row
from tests.handler.models import solved_value, without_search

N, K = 5, 3
MEAN = np.array([0.9, 0.4, 0.3, 0.2, 0.8])
FACTOR = np.array([[3, -1, 2.5, -1, 1.5], [1, 0.5, 1, 2, 1.5]]) / 2
SPECIFIC = np.array([0.4, 0.5, 0.6, 0.7, 0.3])
MATRIX = FACTOR.T @ FACTOR + np.diag(SPECIFIC)
INDEX = np.array([0.3, 0.3, 0.36, 0.02, 0.02])

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
every_route = pytest.mark.parametrize("route", ["attach", "strengthen"])
every_path = pytest.mark.parametrize("search", [True, False])


def optimum(most=1.0, lot=None, cap=None, index=0.0):
    """The least variance, or under a cap the most return."""
    problem, assets = Problem(np.zeros(N)), list(range(N))
    for mean in MEAN:
        problem.add_x(-mean if cap else 0.0, 0.0, most)
    ones = dict.fromkeys(assets, 1.0)
    problem.rows += [Row(ones, {}, 1.0, 1.0), Row({}, ones, upper=K)]
    problem.rows += [Row({0: 1.0}, {0: -lot}, 0.0, 0.0)] if lot else []
    risk = Quadratic("matrix", assets, assets, FACTOR, SPECIFIC, cap or 0.0, centre=index)
    risk.budget_column = None if cap else problem.add_x(1.0, 0.0)
    problem.quadratics.append(risk)
    return abs(enumerated_optimum(problem)[0])


class Portfolio:
    def __init__(self, wealth=1.0, variance=1.0, bounded=True):
        self.model, self.wealth, self.matrix = Model(), wealth, MATRIX * variance
        self.model.hideOutput()
        self.x = [self.model.addVar(f"x{i}", ub=wealth if bounded else None) for i in range(N)]
        self.z = [self.model.addVar(vtype="B") for _ in range(N)]
        self.model.addCons(quicksum(self.x) == wealth)
        self.model.addCons(quicksum(self.z) <= K)

    def limit_risk(self, route, search, cap=None, index=0 * INDEX):
        model, x = self.model, self.x
        budget = cap or model.addVar("risk", obj=1)
        if cap:
            model.setObjective(quicksum(m * v for m, v in zip(MEAN, x, strict=True)), "maximize")
        if route == "attach":
            add_indicator_quadratic(model, x, self.z, self.matrix, budget)
        else:
            for position, held in zip(x, self.z, strict=True):
                model.addCons(position <= self.wealth * held)
            active = [v - float(weight) for v, weight in zip(x, index, strict=True)]
            pairs = itertools.product(range(N), repeat=2)
            square = quicksum(float(self.matrix[i, j]) * active[i] * active[j] for i, j in pairs)
            model.addCons(square <= budget)
            assert strengthen(model).strengthened
        if not search:
            without_search(model)

    def solution(self):
        """Return the weights."""
        optimize(self.model)
        assert self.model.getStatus() == "optimal"
        return np.array([*map(self.model.getVal, self.x)]) / self.wealth


@every_path
@pytest.mark.parametrize("limit", ["link", "row", "later"])
def test_weights_without_an_upper_bound_of_their_own(limit, search):
    built = Portfolio(bounded=False)
    for x, z in zip(built.x, built.z, strict=True) if limit != "later" else ():
        built.model.addCons(x <= 0.6 * (z if limit == "link" else 1))
    built.limit_risk("attach", search)
    for x in built.x if limit == "later" else ():
        built.model.chgVarUb(x, 0.6)
    assert solved_value(built.model) == pytest.approx(optimum(most=0.6), rel=1e-5)


@every_path
@every_route
def test_a_fixed_lot_whose_square_presolve_makes_linear(route, search):
    built = Portfolio()
    built.model.addCons(built.x[0] == 0.3 * built.z[0])
    built.limit_risk(route, search)
    assert solved_value(built.model) == pytest.approx(optimum(lot=0.3), rel=1e-5)


@every_path
def test_a_fixed_lot_in_currency_beside_another_nonlinear_constraint(search):
    built = Portfolio(wealth=1e5, variance=0.01)
    built.model.addCons(built.x[0] == 3e4 * built.z[0])
    built.model.addCons(built.z[1] * built.z[2] * built.z[3] <= 1)
    built.limit_risk("attach", search, cap=0.8 * 1e8)
    assert MEAN @ built.solution() == pytest.approx(optimum(lot=0.3, cap=0.8), rel=1e-5)


@every_route
@pytest.mark.parametrize(("wealth", "variance"), [(1, 1e-8), (1e6, 1e-4), (1e8, 1e-4), (1e6, 1)])
def test_least_variance_in_any_units(route, wealth, variance):
    built = Portfolio(wealth, variance)
    built.limit_risk(route, search=True)
    weights = built.solution()
    assert weights @ MATRIX @ weights == pytest.approx(optimum(), rel=1e-5)
    assert built.model.getObjVal() == pytest.approx(optimum() * wealth**2 * variance, rel=1e-5)


@pytest.mark.parametrize(("cap", "search"), [(None, True), (4e-3, True), (4e-3, False)])
def test_daily_tracking_error(cap, search):
    built = Portfolio(variance=1e-4)
    built.limit_risk("strengthen", search, cap and cap * 1e-4, INDEX)
    weights = built.solution()
    error = (weights - INDEX) @ MATRIX @ (weights - INDEX)
    assert error <= (cap or optimum(index=INDEX)) * (1 + 1e-5)
    assert not cap or MEAN @ weights == pytest.approx(optimum(cap=cap, index=INDEX), rel=1e-5)


@pytest.mark.parametrize(
    ("wealth", "variance", "advice"),
    [
        (1e7, 1e-4, r"'x\d' in 'quadratic2' is about \de\+06: .* of 1e\+0[67] each"),
        (1, 1e-8, r"the budget 'risk' of 'quadratic2' is about \de-09: .* of 1e-0[89] each"),
    ],
)
def test_scips_lp_in_hopeless_units_gets_a_warning_that_names_the_factor(wealth, variance, advice):
    built = Portfolio(wealth, variance)
    built.limit_risk("attach", search=False)
    with pytest.warns(UnitsWarning, match=advice):
        built.model.presolve()


def test_costs_near_those_that_scip_drops_get_a_warning_in_any_solve():
    built = Portfolio()
    built.limit_risk("attach", search=True, cap=1.0)
    built.model.setObjective(quicksum(2e-8 * x for x in built.x[:3]), "maximize")
    with pytest.warns(UnitsWarning, match="drops objective coefficients .* of 1e-08 each"):
        built.model.optimize()


def test_a_failure_of_the_lp_solver_is_explained():
    class Failing(Model):
        def optimize(self):
            raise Exception("SCIP: error in LP solver!")

    with pytest.raises(RuntimeError, match="choose units"):
        optimize(Failing())


def test_a_start_that_only_an_absolute_tolerance_admits_is_refused():
    built = Portfolio(variance=1e-7)
    built.limit_risk("strengthen", search=True)
    start = built.model.createSol()
    start[built.x[0]] = start[built.z[0]] = 1
    assert built.model.addSol(start)
    assert solved_value(built.model) == pytest.approx(optimum() * 1e-7, rel=1e-5)


@pytest.mark.parametrize("how", ["bound", "row"])
def test_a_tiny_floor_under_the_budget_holds(how):
    model = Model()
    model.hideOutput()
    y, z, risk = model.addVar(ub=1), model.addVar(vtype="B"), model.addVar(obj=1e7)
    model.chgVarLb(risk, 3e-7) if how == "bound" else model.addCons(risk >= 3e-7)
    add_indicator_quadratic(model, [y], [z], [[1e-6]], risk)
    assert solved_value(model) == pytest.approx(3, rel=1e-5)


def test_lifted_cuts_alone_on_variances_of_1e10():
    variances = SPECIFIC * 3e10
    result = sparse_portfolio(MEAN, np.diag(variances), 2, cuts=("lifted",))
    assert result.variance == pytest.approx(1 / np.sort(1 / variances)[-2:].sum(), rel=1e-4)


def test_best_subset_regression_on_raw_data():
    rng, model = np.random.default_rng(0), Model()
    model.hideOutput()
    data = rng.normal([1500, 3, 1990, 8000, 0, 0], [400, 1, 20, 2500, 1, 1], (40, 6))
    price = data @ [120, 7000, 500, 0, 9000, 0] + rng.normal(0, 2e4, 40)
    slopes, z = model.addMatrixVar(6, lb=None), model.addMatrixVar(6, vtype="B")
    intercept, residuals = model.addVar(lb=None), model.addMatrixVar(40, lb=None)
    model.addMatrixCons(residuals == price - data @ slopes - intercept)
    model.addMatrixCons(slopes <= 1e5 * z)
    model.addMatrixCons(slopes >= -1e5 * z)
    model.addCons(z.sum() <= 3)
    model.addCons(quicksum(r * r for r in residuals) <= model.addVar(obj=1))
    assert strengthen(model).strengthened
    subsets = (np.c_[np.ones(40), data[:, s]] for s in itertools.combinations(range(6), 3))
    best = min(np.linalg.lstsq(subset, price, rcond=None)[1][0] for subset in subsets)
    assert solved_value(model) == pytest.approx(best, rel=1e-5)
    fit = data @ [*map(model.getVal, slopes)] + model.getVal(intercept)
    assert np.sum((price - fit) ** 2) == pytest.approx(best, rel=1e-5)
