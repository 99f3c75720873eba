"""Long and short sides, absolute values and turnover, against SCIP alone on the same model."""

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


def one_switch(form, seed, attaches):
    """Each weight has one binary, and `size` measures it, or its distance from a holding."""
    rng, model = np.random.default_rng(seed), Model()
    model.hideOutput()
    factor = rng.normal(size=(N, 8))
    is_turnover = form.startswith("turnover")
    w = [model.addVar(lb=0 if is_turnover and seed % 2 else None) for _ in range(N)]
    z = [model.addVar(vtype="B", obj=fee) for fee in rng.uniform(0, 0.1, N)]
    starts, sizes = rng.uniform(-0.1, 0.4, N) * is_turnover, []
    for weight, on, start in zip(w, z, starts, strict=True):
        top = model.addVar(lb=None)
        model.addConss([top >= weight, 2 * top >= -3 * weight, top <= 0.8 * on])
        if form.endswith("difference"):
            bought, sold = model.addVar(ub=rng.choice([0.5, 9])), model.addVar()
            model.addCons(weight == start + bought - 2 * sold)
            if seed % 3 == 0 and not is_turnover:
                model.addConss([bought <= on, sold <= 0.2 * on])
            sizes.append(bought + 2 * sold)
        else:
            sizes.append(model.addVar(lb=rng.choice([-1, 0, 0, 0, 0.05]), ub=rng.choice([0.5, 9])))
            model.addConss([sizes[-1] >= weight - start, sizes[-1] >= 0.5 * (start - weight)])
    model.addCons(quicksum(w) == 0.6)
    model.addCons(quicksum(z) <= 3)
    # Where size earns or is demanded, it is not the absolute value.
    limit, price = rng.uniform(0.9, 1.4), rng.choice([0, 0, 0.3, -0.3])
    model.addCons(quicksum(sizes) == limit if rng.random() < 0.2 else quicksum(sizes) <= limit)
    t = model.addVar()
    add_indicator_quadratic(model, w, z, factor @ factor.T, t, **({} if attaches else {"cuts": ()}))
    cost = 0.2 * t + price * quicksum(sizes) + quicksum(rng.normal(size=N) * w)
    model.setObjective(cost, clear=False)
    return model


@pytest.mark.parametrize("form", ["norm", "difference", "turnover", "turnover difference"])
@pytest.mark.parametrize("seed", range(12))
def test_absolute_values_and_turnover(form, seed):
    model = one_switch(form, seed, True)
    expected = solved_value(one_switch(form, seed, False))
    assert solved_value(model) == pytest.approx(expected, abs=1e-4)
    assert model.checkSol(model.getBestSol(), original=True)
    assert model.getNNodes() == 0


@pytest.mark.parametrize("spelling", ["rows", "difference"])
def test_the_root_sees_that_names_which_are_dropped_must_be_sold(spelling):
    """Twenty equal holdings cannot become five with a turnover below 1.5."""
    model = Model()
    model.hideOutput()
    w, z = model.addMatrixVar(20, ub=1), model.addMatrixVar(20, vtype="B")
    up, down = model.addMatrixVar(20), model.addMatrixVar(20)
    if spelling == "rows":
        model.addMatrixCons(up >= w - 0.05)
        model.addMatrixCons(up >= 0.05 - w)
    else:
        model.addMatrixCons(w == 0.05 + up - down)
    model.addConss([w.sum() == 1, z.sum() <= 5, up.sum() + down.sum() <= 1.45])
    attached = add_indicator_quadratic(model, w, z, np.eye(20), model.addVar(obj=1))
    model.optimize()
    assert model.getStatus() == "infeasible"
    assert attached.statistics.nodes <= 2
