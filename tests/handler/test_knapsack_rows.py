"""Balls under knapsack rows, in several spellings, against enumeration."""

import itertools

import numpy as np
import pytest
from pyscipopt import Model, quicksum

from scipplugin import add_indicator_ball, root_bound
from scipplugin.cuts.families import DEFAULT_CUTS
from tests.handler.models import without_search

N = 10
SPELLINGS = ("at most", "at least", "slack", "large", "mixed signs", "two rows")


def knapsack_model(spelling, seed, cuts):
    """Return the model and its optimum. Each ball has one switch twice."""
    rng = np.random.default_rng(seed)
    sizes, other = rng.uniform(0.5, 1.5, (2, N))
    sizes[:2] *= -0.3 if spelling == "mixed signs" else 1
    members = [[*rng.permutation(N)[:8], 0] for _ in range(4)]
    gains = np.exp(rng.normal(size=(4, 9)))
    model = Model()
    model.hideOutput()
    z = [model.addVar(vtype="B") for _ in range(N)]
    x = [[model.addVar(lb=None) for _ in own] for own in members]
    for y, own in zip(x, members, strict=True):
        add_indicator_ball(model, y, [z[i] for i in own], cuts=cuts)
    corners = np.array(list(itertools.product((0, 1), repeat=N)))
    load, fits = quicksum(map(np.multiply, sizes.tolist(), z)), corners @ sizes <= 3
    if spelling == "at least":
        model.addCons(
            quicksum(s * (1 - v) for s, v in zip(sizes, z, strict=True)) >= sum(sizes) - 3
        )
    elif spelling == "slack":
        model.addCons(load + model.addVar(lb=-1) == 2)
    else:
        unit = 1e6 if spelling == "large" else 1
        model.addCons(unit * load <= unit * 3)
    if spelling == "two rows":
        model.addCons(quicksum(s * v for s, v in zip(other, z, strict=True)) <= 3.2)
        fits &= corners @ other <= 3.2
    profit = quicksum(g * v for g, v in zip(gains.ravel(), itertools.chain(*x), strict=True))
    model.setObjective(profit, "maximize")
    values = sum(np.sqrt(corners[:, own] @ g**2) for own, g in zip(members, gains, strict=True))
    return model, values[fits].max()


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("cuts", [DEFAULT_CUTS, ("hull",), ("lifted",)])
@pytest.mark.parametrize("searches", [True, False])
def test_the_optimum_is_that_of_enumeration(spelling, cuts, searches):
    model, optimum = knapsack_model(spelling, len(spelling) + len(cuts[0]), cuts)
    (model if searches else without_search(model)).optimize()
    assert model.getObjVal() == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("spelling", SPELLINGS[:4])
def test_the_covers_and_then_the_hull_close_the_gap(spelling):
    gaps = []
    for more in ((), ("lifted",), ("lifted", "hull")):
        model, optimum = knapsack_model(spelling, 4, ("bigm", "perspective", *more))
        gaps.append(root_bound(model, isolated=True) / optimum - 1)
    perspective, lifted, hull = gaps
    assert perspective > 0.01
    assert -1e-6 < hull < 0.1 * perspective < lifted < 0.8 * perspective


def test_scips_heuristics_pause_for_one_solve_and_no_parameter_changes():
    model, _ = knapsack_model("at most", 0, ("bigm", "perspective"))
    parameters, timing = model.getParams(), model.getHeurTiming("rens")
    without_search(model).optimize()
    assert model.getHeurTiming("rens") == 0 != timing
    heuristics = [name for name in parameters if name.startswith("heuristics/")]
    assert [*map(model.getParam, heuristics)] == [*map(parameters.get, heuristics)]
    model.freeTransform()
    assert model.getHeurTiming("rens") == timing
