"""Balls with a fixed α as users write them: which are searched over z, and to what result."""

import itertools

import numpy as np
import pytest
from pyscipopt import Model, quicksum

from scipplugin import add_indicator_ball, strengthen
from scipplugin._compiled import kernel
from scipplugin.experiments.families import instance
from scipplugin.relaxation.supports.search import KERNEL
from tests.handler.models import small, solved_value, without_search

pytestmark = pytest.mark.skipif(kernel(KERNEL) is None, reason="the kernels are not in use")
N = 9


@pytest.mark.parametrize("route", ["attach", "strengthen"])
@pytest.mark.parametrize("unit", [1e-5, 1.0, 1e6])
@pytest.mark.parametrize("seed", range(4))
def test_signs_scales_and_units(seed, unit, route):
    rng, model = np.random.default_rng(seed), Model()
    model.hideOutput()
    fees = rng.uniform(-0.2, 2, N)
    z = [model.addVar(vtype="B", obj=fee) for fee in fees]
    model.addCons(quicksum(z) == 4)
    model.addObjoffset(3.0)
    corners = np.array([c for c in itertools.product((0, 1), repeat=N) if sum(c) == 4])
    costs, attached = corners @ fees + 3.0, []
    for _ in range(15):
        switches, gains = rng.integers(-1, N, 5), rng.normal(size=5)
        scales, budget, is_signed = rng.uniform(0.5, 2, 5), rng.uniform(0.5, 2), rng.random(5) < 0.3
        x = [
            model.addVar(lb=0 if signed else None, obj=-gain / unit)
            for gain, signed in zip(gains, is_signed, strict=True)
        ]
        own = [z[i] if i >= 0 else None for i in switches]
        if route == "attach":
            attached.append(add_indicator_ball(model, x, own, scales, budget * unit**2))
        else:
            model.addCons(quicksum((scales / unit * x) ** 2) <= budget)
            for v, switch in zip(x, own, strict=True):
                for side in (1, -1) if switch is not None else ():
                    model.addCons(side * v <= 3 * unit * switch)
        earned = budget * (gains / scales) ** 2 * ((gains > 0) | ~is_signed)
        costs -= np.sqrt(np.column_stack([corners, np.ones(len(corners))])[:, switches] @ earned)
    if route == "strengthen":
        attached = [each.constraint for each in strengthen(model).strengthened]
    assert solved_value(model) == pytest.approx(costs.min(), rel=1e-6)
    assert attached[0].statistics.nodes > 0 == model.getNNodes()
    assert model.checkSol(model.getBestSol(), original=True)


@pytest.mark.parametrize("name", ["single-60", "sites-25", "dense-6"])
def test_it_agrees_with_the_lp(name):
    searched, cut = instance(name, 3).build(), instance(name, 3).build()
    expected = solved_value(without_search(cut.model))
    assert solved_value(searched.model) == pytest.approx(expected, rel=1e-5)
    assert searched.balls[0].statistics.nodes > 0 == cut.balls[0].statistics.nodes


@pytest.mark.parametrize("change", ["bound", "row", "floor", "family"])
def test_it_declines_what_it_cannot_price_out(change):
    options = {"cuts": ("bigm", "perspective", "submodular")} if change == "family" else {}
    both = [small(kind, **options) for kind in ("ball", "ball without search")]
    for built in both:
        i = int(np.argmax(built.gains))
        if change == "bound":
            built.model.chgVarUb(built.x[i], 0.2)
        elif change == "row":
            built.model.addCons(quicksum(built.gains[:5] * built.x[:5]) <= 0.1)
        elif change == "floor":
            built.model.chgVarLb(built.x[int(np.argmin(built.gains))], 0.1)
    first, second = (solved_value(built.model) for built in both)
    assert first == pytest.approx(second, rel=1e-5)
    assert change == "family" or first < both[0].optimum() - 1e-3


def test_scip_finishes_where_an_unknown_constraint_refuses_the_solutions():
    built = small()
    built.model.addConsXor(built.z[:6], True)
    built.model.addCons(built.z[0] * built.z[1] + built.z[2] * built.z[3] >= 1)

    def allowed(support):
        has_pair = {0, 1} <= set(support) or {2, 3} <= set(support)
        return has_pair and sum(i < 6 for i in support) % 2

    assert solved_value(built.model) == pytest.approx(built.optimum(allowed), rel=1e-5)


def test_scip_takes_its_turn_where_all_gains_tie():
    model = Model()
    model.hideOutput()
    z = [model.addVar(vtype="B", obj=0.183) for _ in range(60)]
    add_indicator_ball(model, [model.addVar(obj=-1) for _ in z], z)
    assert solved_value(model) == pytest.approx(min(0.183 * k - k**0.5 for k in range(61)))
    assert model.getNNodes() > 0


def test_a_node_limit_leaves_valid_bounds_and_the_solve_resumes():
    model = instance("sites-60", 1).build().model
    optimum = solved_value(instance("sites-60", 1).build().model)
    model.setParam("limits/nodes", 1)
    model.optimize()
    assert model.getPrimalbound() - 1e-5 <= optimum <= model.getDualbound() + 1e-5
    model.setParam("limits/nodes", -1)
    assert solved_value(model) == pytest.approx(optimum, rel=1e-6)
