"""Weights with a long and a short binary, against SCIP alone on the same model."""

import numpy as np
import pytest
from pyscipopt import Model, quicksum

from scipplugin import add_indicator_quadratic, strengthen
from scipplugin.handler.registry import existing_search
from tests.handler.models import solved_value

N = 5


def long_short(form, seed, attaches):
    """Draw whether the sides exclude each other, what pays for what, and how risk comes in."""
    rng, model = np.random.default_rng(seed), Model()
    model.hideOutput()
    factor = rng.normal(size=(N, rng.choice([2, 8])))
    matrix = factor @ factor.T + np.diag(rng.uniform(0.5, 2, N)) * (rng.random() < 0.8)
    matrix = np.diag(matrix.diagonal()) if rng.random() < 0.2 else matrix
    is_exclusive, counts_names, has_buy_in = rng.random(3) < [0.7, 0.3, 0.3]
    gross_reward = rng.choice([0, -0.2, 0.2])
    w = [model.addVar(lb=-rng.uniform(0.3, 1), ub=rng.uniform(0.3, 1)) for _ in range(N)]
    longs, shorts, held = ([model.addVar(vtype="B") for _ in w] for _ in range(3))
    profit = quicksum(3 * rng.normal(size=N) * w) - quicksum(rng.uniform(-0.05, 0.2, N) * longs)
    for weight, long, short, either in zip(w, longs, shorts, held, strict=True):
        if is_exclusive:
            model.addCons(long + short <= 1)
        if form == "split":
            bought, sold = model.addVar(), model.addVar()
            model.addCons(2 * weight == 2 * bought - 0.5 * sold)
            model.addCons(bought <= 0.6 * long)
            model.addCons(sold <= 2 * short)
            model.addCons(bought >= 0.3 * has_buy_in * long)
            profit += gross_reward * (bought + sold)
        else:
            model.addCons(0.6 * long - weight >= 0)
            model.addCons(-3 * weight <= 1.5 * short)
            model.addCons(weight >= has_buy_in * (0.3 * long - short) - (not has_buy_in))
        if form == "held":
            model.addCons(either == long + short if seed % 2 else either <= long + short)
    model.addCons(quicksum(w) == 0.1)
    model.addCons(quicksum(longs) <= 2)
    model.addCons(quicksum(shorts) <= 2)
    if counts_names and form == "held":
        model.addCons(quicksum(held) <= 3)
    t = model.addVar(ub=rng.choice([0.4, 100]))
    is_cone = rng.random() < 0.25
    model.setObjective(profit - rng.choice([0, 0.5]) * t, "maximize")
    if form == "held":
        side = {"radius" if is_cone else "budget": t} | ({} if attaches else {"cuts": ()})
        add_indicator_quadratic(model, w, held, matrix, **side)
    else:
        risk = quicksum(matrix[i, j] * w[i] * w[j] for i in range(N) for j in range(N))
        model.addCons(risk <= (t * t if is_cone else t))
        assert not attaches or strengthen(model).strengthened
    return model


@pytest.mark.parametrize("form", ["signed", "split", "held"])
@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_is_that_of_scip_alone(form, seed):
    model = long_short(form, seed, True)
    expected = solved_value(long_short(form, seed, False))
    assert solved_value(model) == pytest.approx(expected, abs=1e-4)
    assert model.checkSol(model.getBestSol(), original=True)
    assert model.getNNodes() == 0


@pytest.mark.parametrize("form", ["signed", "split", "held"])
def test_each_side_gets_its_own_variable(form):
    model = long_short(form, 3, True)
    model.optimize()
    problem = existing_search(model).driver.scaled.problem
    assert [len(each.members) for each in problem.quadratics if len(each.members)] == [2 * N]
