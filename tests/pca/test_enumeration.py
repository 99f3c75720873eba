"""Every way to solve sparse PCA against enumeration. PCA_CASES raises the number of matrices."""

import os

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

from scipplugin import _compiled
from scipplugin.cuts.families import DEFAULT_CUTS
from scipplugin.experiments.pca import plugin_model
from scipplugin.pca import conshdlr as pca_handler
from scipplugin.pca.solve import sparse_pca, sparse_pca_model
from tests.pca.reference import best_variance, check_optimal, draw_case

pytestmark = pytest.mark.filterwarnings("ignore:dropped constant")

CASES = int(os.environ.get("PCA_CASES", "300"))


@pytest.fixture(autouse=True)
def some_cases_in_numpy(seed, monkeypatch):
    if seed % 11 < 3:
        monkeypatch.setenv(_compiled.SWITCH, "1")


def add_side_constraints(built, k, rng):
    """Add one to three random constraints, and return the same as a test of indicator rows."""
    model, z, n = built.model, built.z, len(built.z)
    tests = []

    def add_row(row, low, high):
        total = quicksum(float(c) * v for c, v in zip(row, z, strict=True))
        model.addCons((total <= high) >= low)
        tests.append(lambda rows: (rows @ row >= low - 1e-9) & (rows @ row <= high + 1e-9))

    for kind in rng.choice(7, rng.integers(1, 4)):
        group = (rng.random(n) < 0.5) | (np.arange(n) == rng.integers(n))
        if kind == 0:
            add_row(group * 1.0, 0, int(rng.integers(1, 4)))
        elif kind == 1:
            add_row(group * 1.0, 1, n)
        elif kind == 2:
            add_row(rng.uniform(0.5, 1.5, n) * (rng.random(n) < 0.9), 0, 0.8 * k + 0.3)
        elif kind == 3:
            add_row(rng.integers(-2, 3, n) * 1.0, 0, 0)
        elif kind == 4:
            add_row(np.ones(n), k, k)
        elif kind == 5:
            i, j = rng.integers(n, size=2)
            model.addCons(z[i] * z[j] <= 0)
            tests.append(lambda rows, i=i, j=j: rows[:, i] * rows[:, j] == 0)
        else:
            # Variables from one side of the group only, said with a binary of the user's.
            side = model.addVar(vtype="B")
            for inside, switch in zip(group, z, strict=True):
                model.addCons(switch <= (side if inside else 1 - side))
            tests.append(lambda rows, g=group: (rows @ g == 0) | (rows @ ~g == 0))
    return lambda rows: np.all([test(rows) for test in tests], axis=0)


def check_with_side_constraints(built, matrix, k, rng, directly=False):
    feasible = add_side_constraints(built, k, rng)
    if directly:
        built.model.optimize()
    best, result = best_variance(matrix, k, feasible), built.solve()
    if best is None:
        assert result.status == "infeasible"
        assert not len(result.support)
    else:
        check_optimal(result, matrix, k, best)
        assert feasible(np.isin(np.arange(len(matrix)), result.support)[None] * 1.0)
    built.model.free()


@pytest.mark.parametrize("seed", range(CASES))
def test_sparse_pca(seed):
    matrix, k, _ = draw_case(seed)
    gap = 0.0 if seed % 7 == 0 else 1e-4
    check_optimal(sparse_pca(matrix, k, gap=gap), matrix, k, best_variance(matrix, k), gap)


@pytest.mark.parametrize("seed", range(CASES))
def test_without_the_heuristic(seed, monkeypatch):
    matrix, k, rng = draw_case(seed)
    # Little work between returns makes SCIP hold most of the tree.
    monkeypatch.setattr(pca_handler, "SEARCH_WORK", int(rng.choice([0, 5_000, 60_000, 10**7])))
    built = plugin_model(matrix, k, DEFAULT_CUTS if seed % 3 == 0 else (), heuristic=False)
    check_optimal(built.solve(), matrix, k, best_variance(matrix, k))
    built.model.free()


@pytest.mark.parametrize("seed", range(CASES // 5))
def test_with_side_constraints(seed):
    matrix, k, rng = draw_case(seed, largest=10)
    is_public = rng.random() < 0.5
    built = sparse_pca_model(matrix, k) if is_public else plugin_model(matrix, k, heuristic=False)
    check_with_side_constraints(built, matrix, k, rng)


@pytest.mark.parametrize("seed", range(CASES // 10))
def test_with_forced_and_excluded_variables(seed):
    matrix, k, rng = draw_case(seed)
    order = rng.permutation(len(matrix))
    forced = order[: rng.integers(k + 1)]
    excluded = order[max(len(forced), 1) :][: rng.integers(len(matrix))]
    best = best_variance(matrix, k, lambda z: z[:, forced].all(1) & ~z[:, excluded].any(1))
    plain = sparse_pca(matrix, k, forced=forced, excluded=excluded)
    for result in plain, sparse_pca_model(matrix, k, forced=forced, excluded=excluded).solve():
        check_optimal(result, matrix, k, best)
        assert set(forced) <= set(result.support)
        assert not set(excluded) & set(result.support)


@pytest.mark.parametrize("seed", range(CASES // 30))
def test_with_the_cuts_alone(seed):
    matrix, k, rng = draw_case(20 + seed, largest=6)
    cuts = [(), ("bigm",), ("bigm", "perspective", "lifted")][rng.integers(3)]
    built = plugin_model(matrix, k, cuts, eigenvalue_test=False, heuristic=False)
    check_with_side_constraints(built, matrix, k, rng)


@pytest.mark.parametrize("seed", range(CASES // 30))
def test_under_other_settings_of_scip(seed):
    matrix, k, rng = draw_case(20 + seed, largest=7)
    built = sparse_pca_model(matrix, k)
    built.model.setPresolve([SCIP_PARAMSETTING.DEFAULT, SCIP_PARAMSETTING.AGGRESSIVE][seed % 2])
    built.model.setHeuristics([SCIP_PARAMSETTING.OFF, SCIP_PARAMSETTING.FAST][rng.integers(2)])
    built.model.setParam("lp/solvefreq", int(rng.integers(-1, 2)))
    check_with_side_constraints(built, matrix, k, rng, directly=True)
