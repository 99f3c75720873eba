"""The handler answers only for what the model's present problem states."""

import numpy as np
import pytest
from pyscipopt import Model, quicksum

from scipplugin import add_indicator_ball, add_indicator_quadratic, strengthen
from scipplugin.handler import library
from scipplugin.handler.registry import attachments_of
from tests.handler.models import KINDS, small, solved_value, without_search

every_route = pytest.mark.parametrize("route", ["attach", "strengthen"])


def two_of(n, budget, route, model=None):
    """The best two of the gains 1, ..., n, in a ball."""
    model = model or Model()
    model.hideOutput()
    x = [model.addVar(f"x{i}", obj=-1 - i, ub=9) for i in range(n)]
    z = [model.addVar(f"z{i}", vtype="B") for i in range(n)]
    model.addCons(quicksum(z) <= 2)
    if route == "attach":
        return model, x, z, add_indicator_ball(model, x, z, budget=budget, name="ball")
    for value, switch in zip(x, z, strict=True):
        model.addCons(value <= 9 * switch)
    model.addCons(quicksum(value * value for value in x) <= budget)
    return model, x, z, strengthen(model).strengthened[0].constraint if route else None


def best(n, budget):
    return pytest.approx(-np.hypot(n, n - 1) * np.sqrt(budget), rel=1e-5)


@every_route
@pytest.mark.parametrize("n", [6, 12])
@pytest.mark.parametrize("way", ["read", "read and strengthen", "create"])
def test_a_new_problem_in_an_old_model_is_free_of_the_old_constraint(way, n, route, tmp_path):
    model, _, _, old = two_of(6, 1, route)
    assert solved_value(model) == best(6, 1)
    if way == "create":
        model.freeProb()
        old.remove()
        model.createProbBasic()
        two_of(n, 4, route, model)
    else:
        two_of(n, 4, None)[0].writeProblem(path := str(tmp_path / "next.lp"), verbose=False)
        model.readProblem(path)
        assert way == "read" or strengthen(model).strengthened
    count = model.getNConss()
    old.remove()
    assert model.getNConss() == count
    assert solved_value(model) == best(n, 4)
    assert len(attachments_of(model)) == (way != "read")


@pytest.mark.parametrize("edit", ["side", "coefficient", "deletion"])
def test_edited_links_are_left_to_scip(edit):
    model, _, z, _ = two_of(6, 1, "attach")
    links = [row for row in model.getConss() if row.name.startswith("ball_upper")]
    for link, switch in zip(links, z, strict=True):
        if edit == "side":
            model.chgRhs(link, 5)
        elif edit == "coefficient":
            model.addCoefLinear(link, model.addVar(ub=1), -1)
        else:
            model.delCons(link)
            model.chgVarUb(switch, 0)
    assert solved_value(model) == pytest.approx(-np.linalg.norm(np.arange(7)), rel=1e-5)


@pytest.mark.parametrize("is_solved", [False, True])
@every_route
def test_an_irreducible_infeasible_subsystem_is_found(route, is_solved):
    model, x, z, _ = two_of(4, 1, route)
    model.addCons(x[0] >= 0.1)
    model.addCons(x[1] >= 0.1)
    model.addCons(z[0] + z[1] <= 1)
    if is_solved:
        model.optimize()
    found = model.generateIIS()
    assert found.isSubscipIrreducible()
    assert found.getSubscip().getNConss() == 5


@pytest.mark.parametrize(
    "settings",
    [
        "constraints/nonlinear/assumeconvex = FALSE fix\nnlhdlr/soc/compeigenvalues = TRUE fix",
        "misc/allowstrongdualreds = TRUE fix\npresolving/maxrounds = 0 fix",
    ],
)
def test_fixed_parameters_do_no_harm(settings, tmp_path):
    model, *_ = two_of(5, 1, "attach")
    (tmp_path / "my.set").write_text(settings + "\n")
    model.readParams(str(tmp_path / "my.set"))
    assert solved_value(without_search(model)) == best(5, 1)


def test_a_users_constraint_on_the_same_squares_keeps_its_side():
    model, x, _, _ = two_of(4, 1, "attach")
    model.addCons(quicksum(value**2 for value in x) <= 0.25)
    assert solved_value(without_search(model)) == best(4, 0.25)


def test_where_the_handler_leads_scip_holds_no_nonlinear_constraint():
    model = without_search(small("matrix").model)
    model.optimize()
    assert not any(constraint.isNonlinear() for constraint in model.getConss())


@pytest.mark.parametrize("kind", KINDS)
def test_a_presolved_model_is_written_whole(kind, tmp_path):
    built, read = small(kind, n=5, k=2), Model()
    built.model.setParam("misc/allowweakdualreds", False)
    without_search(built.model).presolve()
    built.model.writeProblem(path := str(tmp_path / "presolved.cip"), trans=True, verbose=False)
    read.hideOutput()
    read.readProblem(path)
    assert abs(solved_value(read)) == pytest.approx(built.optimum(), rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_without_scips_library_the_optimum_is_the_same(kind, monkeypatch):
    monkeypatch.setattr(library, "is_available", lambda: False)
    built = small(kind, n=5, k=2)
    assert solved_value(built.model) == pytest.approx(built.optimum(), rel=1e-5)


@pytest.mark.parametrize("has_library", [True, False])
@pytest.mark.parametrize("limit", ["bound", "row", "bound, and no rows at all"])
def test_a_start_that_passes_a_tiny_cap_is_refused(limit, has_library, monkeypatch):
    monkeypatch.setattr(library, "is_available", lambda: has_library)
    model, cap = Model(), 1e-6
    model.hideOutput()
    x = [model.addVar(obj=-gain, ub=1) for gain in (3, 4)]
    z = [model.addVar(vtype="B") for _ in x]
    budget = model.addVar(ub=None if limit == "row" else cap)
    if limit == "row":
        model.addCons(2 * budget <= 2 * cap)
    elif limit == "bound":
        model.addCons(quicksum(z) <= 2)
    add_indicator_quadratic(model, x, z, cap * np.eye(2), budget)
    start = model.createSol()
    for variable, value in zip([*x, *z, budget], [0.63, 0.84, 1, 1, 1.1025 * cap], strict=True):
        model.setSolVal(start, variable, value)
    model.addSol(start)
    assert solved_value(model) == pytest.approx(-5, rel=1e-5)


def test_a_stopped_search_leaves_no_work_for_presolve(monkeypatch):
    built = small("matrix", n=14, k=6)
    monkeypatch.setattr("scipplugin.handler.transformed.solve.read_structure", None)
    before = built.model.getParam("constraints/nonlinear/maxprerounds")
    built.model.setParam("limits/solutions", 2)
    built.model.optimize()
    assert built.model.getStatus() in ("sollimit", "optimal")
    assert built.model.getParam("constraints/nonlinear/maxprerounds") == before
