import numpy as np
import pandas as pd
import pytest
from pyscipopt import Model, quicksum

from scipplugin import FactorModel, add_indicator_ball, add_indicator_quadratic
from tests.handler.models import KINDS, small, solved_value


def plain(n=3):
    model = Model()
    model.hideOutput()
    x = [model.addVar(f"x{i}", lb=-2, ub=2, obj=-1) for i in range(n)]
    return model, x, [model.addVar(f"z{i}", vtype="B", obj=0.1) for i in range(n)]


BAD_CALLS = {
    "z has length": lambda m, x, z: add_indicator_ball(m, x, z[:2]),
    r"z\[0\] must be binary": lambda m, x, z: add_indicator_ball(m, x, x),
    "scale holds NaN": lambda m, x, z: add_indicator_ball(m, x, z, [1, np.nan, 1]),
    "scale has length": lambda m, x, z: add_indicator_ball(m, x, z, [1, 1]),
    "scale is too large": lambda m, x, z: add_indicator_ball(m, x, z, 1e200),
    "budget must be at least": lambda m, x, z: add_indicator_ball(m, x, z, budget=-1),
    "budget must be finite": lambda m, x, z: add_indicator_ball(m, x, z, budget=np.nan),
    "budget must be a number": lambda m, x, z: add_indicator_ball(m, x, z, budget=x[0]),
    "cuts holds 'gomory'": lambda m, x, z: add_indicator_ball(m, x, z, cuts=["gomory"]),
    "both given": lambda m, x, z: add_indicator_ball(m, x, z, budget=1, radius=x[0]),
    "needs a budget or a radius": lambda m, x, z: add_indicator_quadratic(m, x, z, np.eye(3)),
    "radius must be linear": lambda m, x, z: add_indicator_ball(m, x, z, radius=x[0] * x[1]),
    "radius must be at least": lambda m, x, z: add_indicator_ball(m, x, z, radius=-1),
    "radius is not a variable": lambda m, x, z: add_indicator_ball(m, x, z, radius=OTHER[1][0]),
    "name must be": lambda m, x, z: add_indicator_ball(m, x, z, name=3),
    r"x\[1\] must be a SCIP": lambda m, x, z: add_indicator_ball(m, [x[0], 2 * x[1], x[2]], z),
    r"x\[0\] is not a variable of this": lambda m, x, z: add_indicator_ball(m, OTHER[1], z),
    r"z\[0\] is not a variable of this": lambda m, x, z: add_indicator_ball(m, x, OTHER[2]),
    "model must be": lambda m, x, z: add_indicator_ball(None, x, z),
    "matrix is not symmetric": lambda m, x, z: add_indicator_quadratic(m, x, z, np.tri(3), 1),
    "matrix is not positive": lambda m, x, z: add_indicator_quadratic(m, x, z, 2 - np.eye(3), 1),
    "matrix is 2 x 2": lambda m, x, z: add_indicator_quadratic(m, x, z, np.eye(2), 1),
    "matrix has 2 rows": lambda m, x, z: add_indicator_quadratic(
        m, x, z, FactorModel(np.eye(2), 1), 1
    ),
    "budget is not a variable": lambda m, x, z: add_indicator_quadratic(
        m, x, z, np.eye(3), OTHER[1][0]
    ),
}
OTHER = plain()


@pytest.mark.parametrize("message", BAD_CALLS)
def test_a_bad_argument_is_named_before_the_model_changes(message):
    model, x, z = plain()
    before = model.getParams()
    with pytest.raises((ValueError, TypeError), match=message):
        BAD_CALLS[message](model, x, z)
    assert (model.getNConss(), model.getNVars(), model.getParams()) == (0, 6, before)


def test_a_solved_or_freed_model_is_refused():
    model, x, z = plain()
    model.optimize()
    with pytest.raises(ValueError, match="freeTransform"):
        add_indicator_ball(model, x, z)
    model.free()
    with pytest.raises(ValueError, match="freed"):
        add_indicator_ball(model, x, z)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [({"budget": 0}, 0), ({"scale": 0}, -5.7), ({"scale": [0, 1, -1]}, -1.7 - np.sqrt(2))],
)
def test_zeros_have_their_mathematical_meaning(arguments, expected):
    model, x, z = plain()
    add_indicator_ball(model, x, z, **arguments)
    assert solved_value(model) == pytest.approx(expected, abs=1e-5)


def test_empty_lists_constrain_nothing_but_the_sign_of_a_budget():
    model, x, _ = plain()
    add_indicator_ball(model, [], [])
    add_indicator_quadratic(model, [], [], [], model.addVar(lb=-5, obj=1))
    assert solved_value(model) == pytest.approx(-2 * len(x))


def test_matrix_variables_and_pandas_objects_are_taken():
    model = Model()
    model.hideOutput()
    x, z = model.addMatrixVar((2, 2), lb=None), model.addMatrixVar((2, 2), vtype="B")
    add_indicator_ball(model, x, z, pd.Series([1.0, 2, 2, 4]), np.float32(4))
    model.addCons(z.sum() <= 2)
    model.setObjective(x.sum(), "maximize")
    assert solved_value(model) == pytest.approx(2 * np.sqrt(1.25), rel=1e-5)


def test_a_variable_may_repeat_or_be_an_integer():
    model, x, z = plain(2)
    whole = model.addVar(vtype="I", ub=9, obj=-0.9)
    add_indicator_ball(model, [x[0], x[0], x[1], whole], [z[0], z[0], z[1], z[1]], budget=6)
    assert solved_value(model) == pytest.approx(0.2 - 0.9 - np.sqrt(1.5 * 5), rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_the_users_variables_and_parameters_stay_as_they_are(kind):
    built, defaults = small(kind), Model().getParams()
    assert solved_value(built.model) == pytest.approx(built.optimum(), rel=1e-5)
    assert {v.name for v in built.model.getVars()} == {v.name for v in built.x + built.z}
    assert {(v.getLbOriginal(), v.getUbOriginal()) for v in built.x} == {(-1e20, 1e20)}
    del defaults["propagating/genvbounds/timingmask"]  # SCIP itself changes this one.
    assert built.model.getParams().items() >= defaults.items()


def test_statistics_count_the_latest_solve_by_family():
    built = small(n=14, k=14)
    assert built.attached.statistics.rounds == 0
    built.model.optimize()
    first = built.attached.statistics
    assert first.cuts["lifted"] > 0 == first.cuts["submodular"]
    assert min(first.rounds, first.solutions, first.seconds) > 0
    assert "lifted" in str(first)
    built.model.freeTransform()
    built.model.hideOutput()
    built.model.setParam("limits/time", 0)
    built.model.optimize()
    assert built.attached.statistics.rounds == 0


def test_no_cuts_is_plain_scip():
    built = small(cuts=())
    assert built.model.getParams() == Model().getParams()
    assert solved_value(built.model) == pytest.approx(built.optimum(), rel=1e-5)


def test_a_large_factor_model_is_not_multiplied_out():
    rng, model = np.random.default_rng(0), Model()
    model.hideOutput()
    n, risk = 220, FactorModel(rng.normal(size=(220, 2)), rng.uniform(1, 2, 220))
    y, z = [model.addVar(lb=None) for _ in range(n)], [model.addVar(vtype="B") for _ in range(n)]
    gains = rng.normal(size=n)
    model.addCons(quicksum(z) <= 1)
    model.setObjective(quicksum(float(g) * v for g, v in zip(gains, y, strict=True)), "maximize")
    add_indicator_quadratic(model, y, z, risk, 1.0)
    assert model.getNVars() == 2 * n + 2
    best = np.max(np.abs(gains) / np.sqrt(risk.dense().diagonal()))
    assert solved_value(model) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("cuts", [(), ("bigm", "perspective", "lifted")])
@pytest.mark.parametrize("kind", KINDS[:2])
@pytest.mark.parametrize(("slope", "constant"), [(1, 0), (2, 0.5), (-1, 0)])
def test_a_radius_is_a_variable_or_an_expression(slope, constant, kind, cuts):
    """Two of three x sum to 1, so their norm is at least √½."""
    model, x, z = plain()
    t = model.addVar(lb=None)
    model.addCons(quicksum(x) == 1)
    model.addCons(quicksum(z) <= 2)
    radius = t if slope == 1 else slope * t + constant
    model.setObjective(radius)
    if kind == "ball":
        add_indicator_ball(model, x, z, cuts=cuts, radius=radius)
    else:
        add_indicator_quadratic(model, x, z, np.eye(3) + 0.5, cuts=cuts, radius=radius)
    assert solved_value(model) == pytest.approx(np.sqrt(0.5 if kind == "ball" else 1), rel=1e-4)
