"""A model may change after `strengthen`. The handler must then never act on an old proof."""

import pytest

from scipplugin.detect.strengthen import strengthen
from scipplugin.handler.attach import handled_constraints
from tests.detect.found import linked, optimum


def build():
    parts = linked(ub=3)
    model = parts.model
    parts.k = model.addVar("k", vtype="I", obj=0.9)
    parts.free = model.addVar("free", lb=-3, ub=3, obj=1.0)
    parts.w = model.addVar("w", lb=None)
    parts.radius = model.addVar("radius", lb=1, ub=1)
    parts.cap = model.addCons(parts.k <= 1)
    model.addCons(parts.free <= parts.k)
    parts.indicator = model.addConsIndicator(parts.free >= 0, parts.z[1], activeone=False)
    model.addCons(parts.free <= 3 * parts.z[1])
    parts.held = model.addVar("held", obj=-2.0)
    model.addCons(parts.held <= 0.4 * parts.k)
    parts.definition = model.addCons(parts.w == parts.x[0] + 0.5 * parts.x[1])
    squares = parts.w**2 + parts.x[1] ** 2 + parts.free**2 + parts.held**2
    parts.quadratic = model.addCons(squares <= parts.radius**2)
    return parts


UNDOING = {
    "delete a link": lambda m, p: m.delCons(p.links[1]),
    "loosen a link": lambda m, p: m.chgRhs(p.links[0], 0.5),
    "change a link": lambda m, p: m.chgCoefLinear(p.links[0], p.x[0], -1.0),
    "extend a link": lambda m, p: m.addCoefLinear(p.links[0], p.k, -1.0),
    "drop an indicator": lambda m, p: m.delCons(p.indicator),
    "loosen an indicator": lambda m, p: m.chgRhs(m.getLinearConsIndicator(p.indicator), 1.0),
    "widen a sign": lambda m, p: m.chgVarLb(p.x[0], -1.0),
    "relax a binary": lambda m, p: m.chgVarType(p.z[0], "C"),
    "relax an integer": lambda m, p: m.chgVarType(p.k, "C"),
    "raise an integer's cap": lambda m, p: m.chgRhs(p.cap, 2.0),
    "free the radius": lambda m, p: m.chgVarUb(p.radius, 2.0),
    "loosen the definition": lambda m, p: m.chgLhs(p.definition, -0.5),
    "change the definition": lambda m, p: m.chgCoefLinear(p.definition, p.x[1], 0.0),
    "raise the budget": lambda m, p: m.chgRhs(p.quadratic, 1.0),
    "add a term": lambda m, p: m.addExprNonlinear(p.quadratic, p.z[1] * p.x[1], -1.0),
    "delete the quadratic": lambda m, p: m.delCons(p.quadratic),
}
HARMLESS = {
    "fix a binary": lambda m, p: m.chgVarUb(p.z[1], 0.0),
    "tighten a bound": lambda m, p: m.chgVarLb(p.x[0], 0.1),
    "widen an unused bound": lambda m, p: m.chgVarUb(p.x[0], 10.0),
    "add a row": lambda m, p: m.addCons(p.x[0] + p.x[1] <= 0.5),
    "change the objective": lambda m, p: m.setObjective(p.x[0] - p.free, "maximize"),
}


@pytest.mark.parametrize("name", [*UNDOING, *HARMLESS])
def test_a_change_keeps_the_proof_or_withdraws_it(name):
    change = (UNDOING | HARMLESS)[name]
    plain, parts = build(), build()
    [entry] = strengthen(parts.model).strengthened
    assert entry.switched == 4
    optimum(parts.model)

    change(parts.model, parts)
    change(plain.model, plain)

    assert bool(handled_constraints(parts.model)) == (name in HARMLESS)
    assert optimum(parts.model) == pytest.approx(optimum(plain.model), rel=1e-4, abs=1e-5)


def test_unchecking_a_link_withdraws_the_proof():
    parts = build()
    strengthen(parts.model)
    parts.model.setCheck(parts.links[0], False)
    assert not handled_constraints(parts.model)


def test_a_second_call_renews_a_withdrawn_proof_and_retires_the_old_one():
    parts = build()
    strengthen(parts.model)
    parts.model.chgRhs(parts.links[0], 0.5)

    [entry] = strengthen(parts.model).strengthened
    parts.model.chgRhs(parts.links[0], 0.0)

    assert entry.switched == 3
    assert len(handled_constraints(parts.model)) == 1
