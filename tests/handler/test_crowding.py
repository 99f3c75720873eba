"""Models that are mostly linear integer programs keep SCIP's own cuts."""

import numpy as np
import pytest
from pyscipopt import Model, quicksum

from scipplugin import add_indicator_quadratic, strengthen
from scipplugin.handler.registry import attachments_of
from scipplugin.handler.survey import survey
from tests.handler.models import small, solved_value


def lot_sizing(route, correlation, periods=24):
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


@pytest.mark.parametrize("kind", ["rows on z", "rows on x", "integers"])
@pytest.mark.parametrize(
    ("count", "has_costs", "expected"), [(5, True, False), (11, True, True), (11, False, False)]
)
def test_what_crowds_a_model(kind, count, has_costs, expected):
    built = small()
    model, built.costs = built.model, built.costs * has_costs
    built.set_objective()
    for _ in range(count):
        if kind == "integers":
            model.addVar(vtype="I")
        else:
            model.addCons(quicksum((built.z if kind == "rows on z" else built.x)[:3]) <= 2)
    assert survey(model, attachments_of(model)).is_crowded == expected
