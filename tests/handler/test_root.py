"""The strength of the root bound, and that asking for it changes nothing."""

import itertools
import math

import numpy as np
import pytest
from pyscipopt import Model, quicksum
from scipy import sparse
from scipy.optimize import linprog

from scipplugin import add_indicator_quadratic, root_bound, strengthen
from scipplugin.experiments.families import instance
from scipplugin.files.assets import read_assets
from scipplugin.files.models.read import read_model
from tests.conic import ConicModel
from tests.handler.models import KINDS, small, solved_value

PERSPECTIVE = ("bigm", "perspective")
LIFTED = (*PERSPECTIVE, "lifted")


def profit_bound(data, cuts):
    return root_bound(data.build(cuts=cuts).model, isolated=True) * (-1 if data.minimise else 1)


def perspective_relaxation(data):
    """(7) with (1)."""
    n, (balls, width) = len(data.costs), data.members.shape
    conic = ConicModel(n + 2 * balls * width + 1)
    z, least = conic.variables[:n], conic.variables[-1]
    x, t = conic.variables[n:-1].reshape(2, balls, width, -1)
    conic.nonnegative(conic.one - z)
    if math.isfinite(data.capacity):
        conic.nonnegative(data.capacity * conic.one - data.weights @ z)
    for ball, members in enumerate(data.members):
        conic.nonnegative(np.vstack([z[members] - x[ball], z[members] + x[ball]]))
        conic.nonnegative(conic.one - t[ball].sum(axis=0))
        for j, member in enumerate(members):
            conic.squares_at_most(x[ball, j], t[ball, j], z[member])
    conic.nonnegative(data.scenarios @ x[0] - least if len(data.scenarios) else -least)
    return -conic.minimum(data.costs @ z - np.tensordot(data.gains, x, 2) - least)


def exact_hull(data):
    """Each ball's z is a mixture of the corners of its cube."""
    n, (balls, width) = len(data.costs), data.members.shape
    corners = np.array(list(itertools.product([0, 1], repeat=width)))
    mixing = sparse.kron(sparse.eye(balls), np.vstack([corners.T, np.ones(len(corners))]))
    on_z = np.concatenate([np.eye(n)[data.members], np.zeros((balls, 1, n))], axis=1)
    return -linprog(
        np.concatenate([data.costs, -np.sqrt(data.gains**2 @ corners.T).ravel()]),
        A_ub=[np.concatenate([data.weights, np.zeros(mixing.shape[1])])],
        b_ub=[data.capacity],
        A_eq=sparse.hstack([-on_z.reshape(-1, n), mixing]),
        b_eq=np.tile(np.eye(width + 1)[-1], balls),
    ).fun


@pytest.mark.parametrize("name", ["single-20", "single-100", "sites-20", "dense-4", "maxmin-40"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_perspective_bound_is_the_conic_one(name, seed):
    data = instance(name, seed)
    assert profit_bound(data, PERSPECTIVE) == pytest.approx(perspective_relaxation(data), rel=1e-4)


def test_lifted_cuts_close_three_quarters_of_the_gap_of_one_ball():
    closed = []
    corners = (np.arange(2**20)[:, None] >> np.arange(20) & 1).astype(np.int8)
    for seed in range(12):
        data = instance("single-20", seed)
        optimum = np.max(np.sqrt(corners @ data.gains[0] ** 2) - corners @ data.costs)
        weak, strong = perspective_relaxation(data), profit_bound(data, LIFTED)
        assert strong > optimum - 1e-7
        if weak > 1.001 * optimum:
            closed.append((weak - strong) / (weak - optimum))
    assert len(closed) > 5
    assert np.mean(closed) > 0.75


def test_lifted_cuts_close_nearly_what_the_exact_hulls_do():
    shares = []
    for seed in range(3):
        data = instance("sites-40", seed)
        weak, hull = perspective_relaxation(data), exact_hull(data)
        shares.append((weak - profit_bound(data, LIFTED)) / (weak - hull))
    assert np.mean(shares) > 0.95
    assert max(shares) < 1.001


def test_each_family_adds_to_the_bound():
    data = instance("sites-20", 0)
    chain = [("bigm",), PERSPECTIVE, (*PERSPECTIVE, "submodular"), LIFTED]
    assert np.all(np.diff([profit_bound(data, cuts) for cuts in chain]) < 0)


def test_the_adapted_diagonal_on_public_portfolios(data_folder):
    model = read_model(data_folder / "models" / "classical_50_0.lp")
    strengthen(model)
    assert 1 < root_bound(model, isolated=True) / -0.0907414 < 1.02

    assets, model = read_assets(data_folder / "orlib" / "port4.txt"), Model()
    model.hideOutput()
    y = [model.addVar(ub=1, obj=-mean) for mean in assets.mean]
    z = [model.addVar(vtype="B") for _ in y]
    model.addCons(quicksum(y) == 1)
    model.addCons(quicksum(z) <= 10)
    add_indicator_quadratic(model, y, z, assets.covariance, 0.00018212)
    assert 1 < root_bound(model, isolated=True) / -0.003824 < 1.035


@pytest.mark.parametrize("isolated", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_model_and_its_warm_start_are_left_as_they_were(kind, isolated):
    built = small(kind)
    model, start = built.model, built.model.createSol()
    start[built.z[0]], start[built.x[0]] = 1, 0.25
    model.addSol(start)
    model.setParams({"limits/gap": 1e-7, "separating/maxroundsroot": 77})
    before = model.getParams(), model.getNConss()
    bound = root_bound(model, isolated)
    assert bound > built.optimum() - 1e-6
    assert root_bound(model, isolated) == bound
    assert (model.getParams(), model.getNConss()) == before
    assert [solution[built.x[0]] for solution in model.getSols()] == [0.25]
    assert solved_value(model) == pytest.approx(built.optimum(), rel=1e-5)


@pytest.mark.parametrize("isolated", [False, True])
def test_an_infeasible_or_unbounded_root_has_an_infinite_bound(isolated):
    infeasible, unbounded = small(), small()
    infeasible.model.addCons(quicksum(infeasible.z) >= 5)
    unbounded.model.addVar(obj=1)
    assert root_bound(infeasible.model, isolated) == -math.inf
    assert root_bound(unbounded.model, isolated) == math.inf
