"""Cones, equalities, further kinds of switch, and the constraints attached for the search alone."""

import numpy as np
import pytest
from pyscipopt import exp, sqrt

from scipplugin.detect.strengthen import strengthen
from scipplugin.handler.attach import handled_constraints
from scipplugin.handler.registry import attachments_of
from scipplugin.handler.solving import new_model
from scipplugin.relaxation.quadratic import times
from tests.detect import portfolios
from tests.detect.found import form_of, linked, optimum, reason_for

CONES = {
    "plain": lambda x, y, u, v, m: x * x + 2 * y * y - 3 * u * u,
    "negative radius": lambda x, y, u, v, m: x * x + x * y + y * y - m * m,
    "shifted": lambda x, y, u, v, m: (x - 1) ** 2 + y * y + 0.5 - (2 * u + 1) ** 2,
    "rotated": lambda x, y, u, v, m: x * x + x * y + y * y - 3 * u * v,
    "rotated and shifted": lambda x, y, u, v, m: (x + y - 1) ** 2 + 2 * (u + 1) * (m - 2),
    "rotated with a square": lambda x, y, u, v, m: x * x + y * y + (u - 1) ** 2 - u * v,
    "root": lambda x, y, u, v, m: 2 * (x * x + (y - 1) ** 2) ** 0.5 - u + x - 1,
}


@pytest.mark.parametrize("name", CONES)
def test_a_cone_keeps_its_feasible_set(name):
    parts = linked()
    model = parts.model
    bounds = {"u": (0, 2), "v": (0, 5), "m": (-3, 0)}
    variables = [*parts.x, *(model.addVar(key, "C", *bounds[key]) for key in bounds)]
    model.addCons(CONES[name](*variables) <= 0)
    form = form_of(model)
    inside = []
    for point in np.random.default_rng(0).uniform([0, 0, 0, 0, -3], [4, 4, 2, 5, 0], (400, 5)):
        value = {variable.name: x for variable, x in zip(variables, point, strict=True)}
        y = np.array([value[variable.name] for variable in form.y])
        left = y @ times(form.matrix, y) + sum(c * value[v.name] for v, c in form.linear)
        radius = form.radius.constant + sum(c * value[v.name] for v, c in form.radius.terms)
        inside.append(CONES[name](*point) <= 0)
        assert (radius >= 0 and left - form.limit <= radius**2) == inside[-1]
    assert 5 < sum(inside) < 395


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda x, u, free: x * x <= free * free, "only where 'free' keeps one sign"),
        (lambda x, u, free: x * x <= u * free, "only where 'free' keeps one sign"),
        (lambda x, u, free: x * x + free <= u * u, "the square of 'u' is negative"),
        (lambda x, u, free: x * x <= u * u + 1, "the square of 'u' is negative"),
        (lambda x, u, free: x * u + free * u <= x * free, "if it is a cone, write it as"),
        (lambda x, u, free: x * u >= 1, "bounds a product from below"),
    ],
)
def test_what_only_looks_like_a_cone_is_declined(build, reason):
    parts = linked()
    u, free = parts.model.addVar("u"), parts.model.addVar("free", lb=None)
    parts.model.addCons(build(parts.x[0], u, free))
    assert reason in reason_for(parts.model)


def test_a_radius_keeps_its_sign_through_a_chain_of_other_names():
    parts = linked()
    model = parts.model
    t, middle, radius = model.addVar("t", lb=None, obj=1), model.addVar(lb=None), model.addVar()
    model.addCons(middle == 1 - t)
    model.addCons(radius == -2 * middle)
    model.addCons(parts.x[0] ** 2 <= radius**2)
    found = form_of(model).radius
    assert ([(v.name, c) for v, c in found.terms], found.constant) == ([("t", 2)], -2)


def test_a_root_below_a_constant_is_a_ball():
    parts = linked()
    parts.model.addCons(3 - 2 * sqrt(parts.x[0] ** 2 + parts.x[1] ** 2) >= 0)
    [entry] = strengthen(parts.model).strengthened
    assert (entry.budget, entry.cone) == (2.25, False)
    assert optimum(parts.model) == pytest.approx(-3, rel=1e-4)


@pytest.mark.parametrize(("factor", "is_cone"), [(0, False), (1, True)])
def test_a_perspective_of_its_own_switch_needs_no_radius(factor, is_cone):
    def build():
        parts = linked()
        parts.model.addCons(parts.x[0] ** 2 <= parts.z[factor] * parts.model.addVar(obj=0.1))
        parts.model.setObjective(-3 * parts.x[0], clear=False)
        return parts.model

    model = build()
    assert (form_of(model).radius is not None) == is_cone
    assert optimum(model) == pytest.approx(optimum(build()), rel=1e-4)


@pytest.mark.parametrize("cost", [1.0, 0.0, -1.0])
def test_an_equality_is_taken_only_where_the_objective_pushes_against_it(cost):
    parts = linked()
    t = parts.model.addVar("t", obj=cost)
    parts.model.addCons(t == parts.x[0] ** 2 + parts.x[1] ** 2)
    assert bool(strengthen(parts.model).strengthened) == (cost > 0)

    # The other side must hold too, whatever the objective becomes.
    parts.model.setObjective(t, "maximize")
    assert optimum(parts.model) == pytest.approx(4, rel=1e-4)


def test_semicontinuous_variables_are_switched_without_a_new_binary(from_text):
    model = from_text(
        "Min\n t\nst\n x + y + w = 1\n q: - t + [ x^2 + 2 y^2 + 4 w^2 ] <= 0\n"
        "Bounds\n 0.4 <= x <= 1\n 0.4 <= y <= 1\n 0.4 <= w <= 1\nSemi-Continuous\n x y w\nEnd\n"
    )
    [entry] = strengthen(model).strengthened
    assert (entry.switched, model.getNVars()) == (3, 4)
    assert optimum(model) == pytest.approx(0.6**2 + 2 * 0.4**2, rel=1e-4)


def test_limits_that_do_not_meet_give_no_off_value(from_text):
    text = "Min\n x\nst\n [ x^2 ] <= 9\n x - z <= 1\n x + z >= {}\nBinary\n z\nEnd\n"
    assert form_of(from_text(text.format(1))).off_values == {0: 1}
    assert "no binary switches" in reason_for(from_text(text.format(0.999999999)))


def test_a_binary_for_the_sign_is_no_switch(from_text):
    text = "Min\n x\nst\n [ x^2 ] <= 9\n x - z <= 0\n x - z >= -1\nBounds\n x free\nBin\n z\nEnd\n"
    assert "held to zero from each side by other conditions" in reason_for(from_text(text))


def test_constraints_without_a_switch_are_attached_only_beside_one_that_has_one():
    parts = linked()
    model, free = parts.model, parts.model.addVar("free", obj=-1)
    model.addCons(free**2 <= 4, name="plain")
    model.addCons(exp(free) <= 100, name="other")
    strengthen(model)
    assert not attachments_of(model)

    model.addCons(parts.x[1] ** 2 <= 1, name="ball")
    for _ in range(2):
        reasons = {each.name: each.reason for each in strengthen(model).skipped}
        assert "no binary switches" in reasons["plain"]
        assert sorted(c.name for c in handled_constraints(model)) == ["ball", "plain"]
    assert optimum(model) == pytest.approx(-4, rel=1e-4)

    model.addCons(free <= 5 * parts.z[0])
    assert [entry.name for entry in strengthen(model).strengthened] == ["plain"]
    assert len(handled_constraints(model)) == 2


def test_a_large_sum_of_squares_stays_diagonal():
    parts = linked(202)
    x, w = parts.x, parts.model.addVar(lb=None)
    parts.model.addCons(w == x[0] + x[-1])
    parts.model.addCons(w * w + sum(each * each for each in x[:-1]) <= 1)
    assert form_of(parts.model).matrix.shape == (202,)


def test_a_changed_root_withdraws_only_its_own_finding():
    parts = linked()
    model, (x, y) = parts.model, parts.x
    first = model.addCons(sqrt(x * x + 1) <= 2, name="first")
    model.addCons(sqrt(y * y + 1) <= 2, name="second")
    strengthen(model)
    model.delCons(first)
    assert [c.name for c in handled_constraints(model)] == ["second"]


def test_a_neutral_portfolio_keeps_all_its_signed_weights():
    model = new_model("neutral")
    w = [model.addVar(lb=-1, ub=1) for _ in range(3)]
    portfolios.split_pair(model, w, top=1, k=2)
    model.addCons(sum(w) == 0)
    model.addCons(sum(x * x for x in w) <= 1)
    form = form_of(model)
    assert (form.matrix.tolist(), len(form.either)) == ([1, 1, 1], 3)
