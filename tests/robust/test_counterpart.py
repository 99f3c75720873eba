import itertools

import numpy as np
import pytest
from pyscipopt import quicksum

from scipplugin import add_robust_counterpart, robust_portfolio
from scipplugin.experiments.robust import robust_instance
from scipplugin.handler.solving import new_model
from tests.robust.reference import counterpart_value, random_rules, sorted_worst_value

each_method = pytest.mark.parametrize("method", ["budgeted", "ellipsoidal", "perspective"])


def model_with_total(n, total=1, **variable):
    model = new_model("test")
    y = [model.addVar(**variable) for _ in range(n)]
    model.addCons(quicksum(y) == total)
    return model, y


def minimum(model, objective):
    model.setObjective(objective)
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()


@pytest.mark.parametrize(("k", "unit"), [(5, 1), (5, 1e6), (5, 1e-3), (40, 1), (0, 1)])
def test_the_cone_program_equals_the_closed_form(k, unit):
    instance = robust_instance(30, k, 5, seed=0)
    data = (instance.cost * unit, instance.scale / unit, 5, k)
    model, y = model_with_total(30)
    value = minimum(model, add_robust_counterpart(model, y, *data))
    weights = np.array([model.getVal(v) for v in y])
    assert value == pytest.approx(sorted_worst_value(weights, *data), rel=1e-6)
    assert value == pytest.approx(robust_portfolio(*data).worst_case, rel=1e-6)


@each_method
def test_event_rules_agree_with_clarabel(method):
    rng = np.random.default_rng(3)
    cost, scale = rng.random(12), rng.uniform(0.5, 2, 12)
    k, rules, usage, capacity = random_rules(rng, 12)
    model, y = model_with_total(12)
    value = minimum(model, add_robust_counterpart(model, y, cost, scale, 2, k, method, **rules))
    expected = counterpart_value(method, cost, scale, 2, usage, capacity)
    assert value == pytest.approx(expected, abs=1e-6)


@each_method
@pytest.mark.parametrize(("vtype", "levels"), [("B", (0, 1)), ("I", (-1, 0, 1, 2))])
def test_integer_decisions_match_enumeration(method, vtype, levels):
    rng = np.random.default_rng(2)
    cost, scale = 4 * rng.normal(size=6), rng.uniform(0.3, 1, 6)
    points = np.array([p for p in itertools.product(levels, repeat=6) if sum(p) == 3])
    exposures = np.sort(np.abs(points) * np.sqrt(2) / scale)
    top = exposures if method == "ellipsoidal" else exposures[:, -2:]
    risks = np.linalg.norm(top, 1 if method == "budgeted" else 2, axis=1)
    model, y = model_with_total(6, 3, vtype=vtype, lb=levels[0], ub=levels[-1])
    value = minimum(model, add_robust_counterpart(model, y, cost, scale, 2, 2, method))
    assert value == pytest.approx((points @ cost + risks).min(), abs=1e-5)


def test_two_robust_constraints_on_a_matrix_variable():
    model = new_model("test")
    y = model.addMatrixVar(2)
    model.addCons(add_robust_counterpart(model, y, [1, 1], 1, 1, 1) <= 3)
    model.addCons(add_robust_counterpart(model, y, [0, 0], [1, 0.1], 1, 1) <= 5)
    assert minimum(model, -y[0] - y[1]) == pytest.approx(-1.75, abs=1e-5)
    names = [variable.name for variable in model.getVars()]
    assert len(set(names)) == len(names)


def test_data_below_scips_tolerances_get_a_warning_with_the_remedy():
    model, y = model_with_total(3)
    with pytest.warns(UserWarning, match=r"multiply cost, and divide scale, by 1e\+06"):
        add_robust_counterpart(model, y, [1e-6] * 3, 1e6, 1, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [1, 2, 3]}, "y has length 2, but cost has 3"),
        ({"y": [1.0, 2.0]}, "must be a SCIP variable"),
        ({"method": "exact"}, "method must be one of"),
        ({"name": 7}, "name must be a string"),
        ({"scale": 0}, "scale must be positive"),
    ],
)
def test_a_refused_call_leaves_the_model_alone(change, message):
    model, y = model_with_total(2)
    arguments = {"y": y, "cost": [1, 2], "scale": 1, "budget": 1, "k": 1} | change
    with pytest.raises((TypeError, ValueError), match=message):
        add_robust_counterpart(model, **arguments)
    assert (model.getNVars(), model.getNConss()) == (2, 1)


@pytest.mark.parametrize("surest", [1, 1e5])
def test_a_selection_under_event_rules_is_charged_the_relaxed_risk(surest):
    # The relaxation spends the budget on the first event and half of the second.
    model, y = model_with_total(3, 3, vtype="B")
    rules = {"event_costs": 2, "event_budget": 3}
    worst = add_robust_counterpart(model, y, [0] * 3, [1 / 3, 1 / 2, surest], 1, None, **rules)
    assert minimum(model, worst) == pytest.approx(np.sqrt(9 + 4 / 2), rel=1e-5)
