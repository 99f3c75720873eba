"""The search inside SCIP: limits, hand-overs, and what its presolve takes out and puts back."""

import itertools

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Model, exp, quicksum

from scipplugin import add_indicator_quadratic, root_bound, strengthen
from scipplugin.handler.registry import existing_search
from scipplugin.handler.root import root_cuts
from scipplugin.handler.solving import solve, total_nodes


def covariance(n, seed=0):
    rng = np.random.default_rng(seed)
    factors = np.c_[rng.normal(1, 0.3, n), rng.normal(0, 0.4, (n, 3))]
    return factors @ factors.T + np.diag(rng.uniform(0.8, 3, n))


def least_variance(matrix, k, allowed=lambda held: True):
    sizes = range(1, k + 1)
    supports = (s for size in sizes for s in itertools.combinations(range(len(matrix)), size))
    solved = (
        np.linalg.solve(matrix[np.ix_(s, s)], np.ones(len(s))) for s in filter(allowed, supports)
    )
    return min(1 / u.sum() for u in solved if (u >= 0).all())


def portfolio(matrix, k, most=1.0, **options):
    model = Model()
    model.hideOutput()
    w, z = model.addMatrixVar(len(matrix), ub=most), model.addMatrixVar(len(matrix), vtype="B")
    model.addCons(w.sum() == 1)
    model.addCons(z.sum() <= k)
    risk = add_indicator_quadratic(model, w, z, matrix, model.addVar(obj=1), **options)
    return model, w, z, risk


def held(model, w):
    return {i for i, variable in enumerate(w) if model.getVal(variable) > 1e-6}


@pytest.mark.parametrize("presolve", [SCIP_PARAMSETTING.DEFAULT, SCIP_PARAMSETTING.OFF])
def test_the_search_proves_the_optimum_without_an_lp_and_repeats_exactly(presolve):
    matrix, runs = covariance(14), []
    for _ in range(2):
        model, _, _, risk = portfolio(matrix, 3)
        model.setPresolve(presolve)
        model.optimize()
        runs.append((model.getStatus(), model.getObjVal(), risk.statistics.nodes))
    assert runs[0] == runs[1]
    assert runs[0][:2] == ("optimal", pytest.approx(least_variance(matrix, 3), rel=1e-6))
    assert total_nodes(model) >= risk.statistics.nodes > 1
    assert model.getStatus() == "optimal" and existing_search(model).driver.has_proof


def test_an_interrupted_search_has_valid_bounds_and_resumes(monkeypatch):
    matrix, reports = covariance(40), []
    whole, *_ = portfolio(matrix, 4)
    whole.optimize()
    monkeypatch.setattr("scipplugin.relaxation.tree.Tree.advance.__defaults__", (1e6, np.inf))
    monkeypatch.setattr("scipplugin.handler.solving._SECONDS_BETWEEN_REPORTS", 0)
    model, *_ = portfolio(matrix, 4)

    def interrupt_once(progress):
        if progress.nodes and not reports:
            reports.append(progress)
            model.interruptSolve()

    assert solve(model, None, 0.0, interrupt_once) == "interrupted"
    assert 0 < model.getDualbound() < whole.getObjVal() <= model.getPrimalbound() + 1e-9
    assert reports[0].bound == pytest.approx(model.getDualbound())
    model.optimize()
    assert model.getStatus() == "optimal"
    assert model.getObjVal() == pytest.approx(whole.getObjVal(), rel=1e-6)


def test_a_limit_on_nodes_stops_the_search():
    model, _, _, risk = portfolio(covariance(30), 3)
    model.setParam("limits/nodes", 2)
    model.optimize()
    assert (model.getStatus(), risk.statistics.nodes) == ("nodelimit", 2)


def test_an_objective_limit_that_cannot_be_met_is_infeasible():
    matrix = covariance(10)
    model, *_ = portfolio(matrix, 3)
    model.setObjlimit(0.99 * least_variance(matrix, 3))
    model.optimize()
    assert model.getStatus() == "infeasible"


@pytest.mark.parametrize(("most", "status"), [(0.3333333, "optimal"), (0.3333, "infeasible")])
def test_rows_get_the_room_that_scip_gives_them(most, status):
    model, *_ = portfolio(covariance(6), 3, most)
    model.optimize()
    assert model.getStatus() == status


class Forbids(Conshdlr):
    """A constraint that the search cannot see."""

    def __init__(self, z):
        self.z = z

    def _verdict(self, solution):
        is_on = self.model.getSolVal(solution, self.z) > 0.5
        return SCIP_RESULT.INFEASIBLE if is_on else SCIP_RESULT.FEASIBLE

    def conscheck(self, constraints, solution, *flags):
        return {"result": self._verdict(solution)}

    def consenfolp(self, *unused):
        if self._verdict(None) == SCIP_RESULT.FEASIBLE:
            return {"result": SCIP_RESULT.FEASIBLE}
        self.model.addCons(self.z <= 0)
        return {"result": SCIP_RESULT.CONSADDED}

    def conslock(self, constraint, kind, positive, negative):
        self.model.addVarLocksType(self.z, kind, negative, positive)


@pytest.mark.parametrize("kind", ["product", "exponential", "handler"])
def test_constraints_that_the_search_does_not_know_still_hold(kind):
    matrix = covariance(9)
    free, w, _, _ = portfolio(matrix, 3)
    free.optimize()
    first = min(held(free, w))
    model, w, z, _ = portfolio(matrix, 3)
    if kind == "product":
        model.addCons(quicksum(z[first] * other for other in z) <= 0)
    elif kind == "exponential":
        model.addCons(exp(100 * w[first]) <= 1)
    else:
        model.includeConshdlr(Forbids(z[first]), "forbids", "", enfopriority=-1, needscons=False)
    model.optimize()
    expected = least_variance(matrix, 3, lambda support: first not in support)
    assert model.getObjVal() == pytest.approx(expected, rel=1e-5)
    assert expected > 1.001 * free.getObjVal()


@pytest.mark.parametrize("floor", [0.0, 5.0])
def test_an_epigraph_variable_keeps_its_bound_behind_aliases(floor):
    matrix = covariance(7)
    model = Model()
    model.hideOutput()
    w, z = model.addMatrixVar(7, ub=1), model.addMatrixVar(7, vtype="B")
    t, alias, total = model.addVar(lb=floor), model.addVar(lb=None), model.addVar(lb=None, obj=1)
    for row in (w.sum() == 1, z.sum() <= 2, alias == 2 * t + 1, total >= alias):
        model.addCons(row)
    add_indicator_quadratic(model, w, z, matrix, t)
    model.optimize()
    assert existing_search(model).driver.has_proof
    assert model.getObjVal() == pytest.approx(2 * max(least_variance(matrix, 2), floor) + 1)
    assert model.getVal(alias) == pytest.approx(2 * model.getVal(t) + 1)


def test_a_squared_radius_becomes_a_plain_quadratic():
    matrix = covariance(7)
    model = Model()
    model.hideOutput()
    w, z = model.addMatrixVar(7, ub=1), model.addMatrixVar(7, vtype="B")
    radius, variance = model.addVar(), model.addVar(obj=1)
    model.addMatrixCons(w <= z)
    for row in (w.sum() == 1, z.sum() <= 2, w @ matrix @ w <= radius**2, radius**2 <= variance):
        model.addCons(row)
    strengthen(model)
    model.optimize()
    assert not existing_search(model).driver.scaled.problem.caps
    assert model.getObjVal() == pytest.approx(least_variance(matrix, 2))
    assert model.getVal(radius) ** 2 == pytest.approx(model.getObjVal())


def test_each_split_raises_the_root_bound_and_its_cuts_hold_it():
    matrix, bounds = covariance(16), []
    for cuts in (["bigm"], ["bigm", "perspective"], ["bigm", "perspective", "nonnegative"]):
        model, w, z, risk = portfolio(matrix, 3, cuts=cuts)
        bounds.append(root_bound(model, isolated=True))
        assert risk.statistics.nodes == 0
    assert bounds[0] + 1e-3 < bounds[1] < bounds[2] <= least_variance(matrix, 3) * (1 + 1e-6)

    cuts = [cut for cut in root_cuts(model) if not any(isinstance(v, str) for v, _ in cut.terms)]
    risk.remove()
    for cut in cuts:
        model.addCons(quicksum(c * variable for variable, c in cut.terms) <= cut.limit)
    model.addMatrixCons(w <= z)
    model.relax()
    model.optimize()
    assert model.getObjVal() == pytest.approx(bounds[2], rel=1e-4)
