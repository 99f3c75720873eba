"""Models that are mostly linear integer programs keep SCIP's own cuts."""

import itertools

import numpy as np
import pytest
from pyscipopt import SCIP_RESULT, Conshdlr, Model, quicksum

from scipplugin import add_indicator_ball, add_indicator_quadratic, strengthen
from scipplugin.handler.registry import attachments_of
from scipplugin.handler.transformed.structure import read_structure
from tests.handler.models import small, solved_value, without_search


def lot_sizing(route, correlation, periods=16):
    rng, model = np.random.default_rng(0), Model()
    model.hideOutput()
    made, stock = model.addMatrixVar(periods, ub=1), model.addMatrixVar(periods)
    z, demand = model.addMatrixVar(periods, vtype="B"), rng.uniform(0, 0.08, periods)
    for t in range(periods):
        model.addCons((stock[t - 1] if t else 0) + made[t] - stock[t] == demand[t])
    model.setObjective(rng.uniform(40, 120, periods) @ z + 200 * stock.sum())
    budget = float(demand.sum() ** 2 / 5)
    if route == "attach":
        add_indicator_quadratic(model, made, z, np.eye(periods) + correlation, budget)
        return model
    model.addMatrixCons(made <= z)
    model.addCons(quicksum(v * v for v in made) + correlation * quicksum(made) ** 2 <= budget)
    if route == "strengthen":
        assert strengthen(model).strengthened
    return model


@pytest.mark.parametrize("correlation", [0.0, 0.02])
@pytest.mark.parametrize("route", ["attach", "strengthen"])
def test_lot_sizing_beside_a_quadratic_needs_few_nodes(route, correlation):
    model = lot_sizing(route, correlation)
    expected = solved_value(lot_sizing("plain", correlation))
    assert solved_value(model) == pytest.approx(expected, rel=1e-5)
    assert model.getNTotalNodes() < 50


def test_where_the_handler_adds_nothing_scip_finds_the_same_solutions():
    """SCIP repairs a solution that breaks only the epigraph, unless another handler interferes."""

    def solutions(is_strengthened):
        rng, model, periods = np.random.default_rng(1), Model(), 16
        model.hideOutput()
        made, stock = model.addMatrixVar(periods, ub=1), model.addMatrixVar(periods)
        z, wear = model.addMatrixVar(periods, vtype="B"), model.addVar(lb=None)
        for t, demand in enumerate(rng.uniform(0, 0.3, periods)):
            model.addCons((stock[t - 1] if t else 0) + made[t] - stock[t] == demand)
        model.addMatrixCons(made <= z)
        model.addCons(quicksum(90 * v * v for v in made) <= wear)
        model.setObjective(rng.uniform(10, 30, periods) @ z + 20 * stock.sum() + wear)
        model.setParam("presolving/maxrestarts", 0)
        if is_strengthened:
            assert strengthen(model).strengthened
            without_search(model)
        model.optimize()
        return [model.getSolObjVal(solution) for solution in model.getSols()]

    assert solutions(True) == pytest.approx(solutions(False), rel=1e-9)


@pytest.mark.parametrize("kind", ["rows on z", "rows on x", "integers"])
@pytest.mark.parametrize(
    ("count", "has_costs", "expected"), [(5, True, False), (11, True, True), (11, False, False)]
)
def test_what_makes_a_model_mostly_linear(kind, count, has_costs, expected):
    built = small()
    model, built.costs = built.model, built.costs * has_costs
    built.set_objective()
    for _ in range(count):
        if kind == "integers":
            model.addVar(vtype="I")
        else:
            model.addCons(quicksum((built.z if kind == "rows on z" else built.x)[:3]) <= 2)
    assert read_structure(model, attachments_of(model)).is_mostly_linear == expected


def test_scips_perspective_cuts_are_not_set_up_again_after_a_restart():
    name, seen = "nlhdlr/perspective/enabled", []

    class Observer(Conshdlr):
        def consinitsol(self, constraints):
            seen.append(self.model.getParam(name))

        def consenfolp(self, *arguments):
            if len(seen) == 1:
                self.model.restartSolve()
            return self.conscheck()

        def conscheck(self, *arguments):
            return {"result": SCIP_RESULT.FEASIBLE}

        def conslock(self, *arguments):
            pass

    model = without_search(lot_sizing("attach", 0.0))
    model.includeConshdlr(Observer(), "observer", "", 0, 1000, -5_000_000, needscons=False)
    model.setParam("separating/maxroundsroot", 0)
    assert solved_value(model) == pytest.approx(solved_value(lot_sizing("plain", 0.0)), rel=1e-5)
    assert seen[:2] == [True, False]
    assert model.getParam(name)


def test_integer_variables_in_a_ball_get_more_than_the_objectives_alpha():
    model = Model()
    model.hideOutput()
    x, z = model.addMatrixVar(3, vtype="I"), model.addMatrixVar(3, vtype="B")
    model.setObjective(np.array([3, 4, 5]) @ x - z.sum(), "maximize")
    add_indicator_ball(model, x, z, budget=30)
    assert not read_structure(model, attachments_of(model)).contexts[0].is_closed
    points = (np.array(p) for p in itertools.product(range(6), repeat=3))
    best = max(p @ [3, 4, 5] - np.count_nonzero(p) for p in points if p @ p <= 30)
    assert solved_value(model) == pytest.approx(best)
