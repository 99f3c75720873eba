"""The tolerances that docs/attaching.md states."""

import itertools

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from scipplugin import add_indicator_ball, add_indicator_quadratic, strengthen
from tests.handler.models import KINDS, small, solved_value

POWERS = (1e-6, 1e-3, 1.0, 1e3, 1e6)


@pytest.mark.filterwarnings("ignore:SCIP's absolute tolerances", "ignore:SCIP drops objective")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("budget", POWERS)
@pytest.mark.parametrize("scale", POWERS)
def test_scales_and_budgets(kind, scale, budget):
    """The small model, with x measured in units of `radius`."""
    built, radius = small(kind, n=6, k=3), np.sqrt(budget) / scale
    model, expected = built.model, built.optimum()
    built.attached.remove()
    built.costs = built.costs * radius
    built.set_objective()

    def attach(**options):
        if kind.startswith("ball"):
            add_indicator_ball(model, built.x, built.z, scale, budget, **options)
        else:
            add_indicator_quadratic(
                model, built.x, built.z, built.matrix * scale**2, budget, **options
            )

    if not 1e-6 <= radius <= 1e5:
        with pytest.warns(UserWarning, match="measure it in other units"):
            attach(cuts=())
        return
    attach()
    if radius < 1e-5 and kind.endswith("without search"):
        with pytest.warns(UserWarning, match="other units, of 1e-06 each"):
            model.presolve()
        return
    if radius < 1:
        built.gains, built.costs = built.gains / radius, built.costs / radius
        built.set_objective()
    assert solved_value(model) == pytest.approx(expected * max(radius, 1), rel=1e-5)
    x, z = (np.array([model.getVal(v) for v in part]) for part in (built.x, built.z))
    assert x @ built.matrix @ x <= radius**2 * (1 + 2e-6)
    assert np.abs(x[z < 0.5]).max() <= 3e-6 * radius


@pytest.mark.parametrize("presolve", [SCIP_PARAMSETTING.DEFAULT, SCIP_PARAMSETTING.OFF])
@pytest.mark.parametrize("route", ["attach", "strengthen"])
def test_a_huge_big_m_lets_nothing_through_a_z_near_zero(route, presolve):
    model = Model()
    model.hideOutput()
    model.setPresolve(presolve)
    y = [model.addVar(lb=-1e6, ub=1e6, obj=-gain) for gain in (0.2, 0.4, 1.0)]
    z, t = [model.addVar(vtype="B", obj=0.1) for _ in y], model.addVar(obj=1)
    if route == "attach":
        add_indicator_quadratic(model, y, z, np.eye(3), t)
    else:
        model.addCons(quicksum(v * v for v in y) <= t)
        for value, switch in zip(y, z, strict=True):
            model.addCons(value <= 1e6 * switch)
            model.addCons(value >= -1e6 * switch)
        assert strengthen(model).strengthened
    assert solved_value(model) == pytest.approx(0.1 - 0.25, abs=1e-5)
    assert [model.getVal(v) for v in y[:2]] == pytest.approx([0, 0], abs=3e-6)


@pytest.mark.parametrize("scale", [0.01, 1, 100])
@pytest.mark.parametrize("seed", range(5))
def test_best_subset_regression_with_free_coefficients(seed, scale):
    rng, model = np.random.default_rng(seed), Model()
    data = rng.normal(size=(20, 8))
    response = (data[:, :3] @ [1, -2, 1.5] + rng.normal(size=20)) * scale
    y, z = [model.addVar(lb=None) for _ in range(8)], [model.addVar(vtype="B") for _ in range(8)]
    t = model.addVar()
    model.hideOutput()
    model.addCons(quicksum(z) <= 2)
    fit = quicksum(float(c) * v for c, v in zip(2 * response @ data, y, strict=True))
    model.setObjective(t - fit + float(response @ response))
    add_indicator_quadratic(model, y, z, data.T @ data, t)
    pairs = itertools.combinations(range(8), 2)
    best = min(np.linalg.lstsq(data[:, pair], response, rcond=None)[1][0] for pair in pairs)
    assert solved_value(model) == pytest.approx(best, rel=1e-5, abs=2e-6)


def test_coefficients_that_scip_would_drop_do_not_cut_off_the_optimum():
    """The square of the second x has a coefficient of 1e-10, and takes a third of the budget."""
    model = Model()
    model.hideOutput()
    x, z = [model.addVar(lb=None) for _ in range(2)], [model.addVar(vtype="B") for _ in range(2)]
    add_indicator_ball(model, x, z, [1, 1e-5])
    model.addCons(x[1] == -6e4)
    model.setObjective(x[0] - 0.1 * z[0], "maximize")
    assert solved_value(model) == pytest.approx(0.7, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_a_large_integral_objective_is_not_pruned_one_short(seed):
    """Four of nine items, at about 1,000 each, must let a·x reach a level."""
    rng, model = np.random.default_rng(seed), Model()
    model.hideOutput()
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    prices, gains = 1000 + rng.integers(0, 6, 9), rng.uniform(0.2, 1, 9)
    level = 0.75 * np.linalg.norm(np.sort(gains)[-4:])
    x, z = model.addMatrixVar(9), model.addMatrixVar(9, vtype="B")
    model.addCons(z.sum() == 4)
    model.addCons(gains @ x >= level)
    model.setObjective(prices @ z)
    add_indicator_ball(model, x, z)
    supports = map(list, itertools.combinations(range(9), 4))
    costs = sorted((prices[s].sum(), s) for s in supports if np.linalg.norm(gains[s]) >= level)
    # Start from a solution that is just worse than the best.
    support = next(s for cost, s in costs if cost > costs[0][0])
    start = model.createSol()
    for i in support:
        start[z[i]], start[x[i]] = 1, gains[i] / np.linalg.norm(gains[support])
    assert model.addSol(start)
    assert solved_value(model) == pytest.approx(costs[0][0], abs=1e-3)
