"""The compiled tree over z, against enumeration."""

import itertools

import numpy as np
import pytest

from scipplugin.relaxation.supports.local_search import SupportProblem

compiled = pytest.importorskip("scipplugin.relaxation.supports._tree")
N = 11
CORNERS = np.array(list(itertools.product((0.0, 1.0), repeat=N)))


def drawn(seed):
    """Weights may tie or span twelve orders, and rows have any signs. Some z are fixed."""
    rng = np.random.default_rng(seed)
    balls, height = rng.integers(1, 8), rng.integers(0, 4)
    weights = np.exp(rng.choice([0, 1, 7]) * rng.normal(size=(balls, N)))
    weights *= rng.random((balls, N)) < rng.uniform(0.3, 1.2)
    base = rng.random(balls) * (rng.random(balls) < 0.3)
    costs = np.sqrt(weights).sum(axis=0) * rng.uniform(-0.1, 0.6, N) * (seed % 3 > 0)
    rows = rng.uniform(rng.choice([0.2, -1]), 1, (height, N))
    rows = np.round(rows) if seed % 4 == 0 else rows
    sides = rows @ (rng.random(N) < 0.4) + rng.choice([0, 0.3, -0.5])
    if height and seed % 5 == 0:
        rows, sides = np.vstack([rows, -rows[0]]), np.append(sides, -sides[0])
    lower, upper = (1.0 * (rng.random(N) < chance) for chance in (0.05, 0.95))
    return SupportProblem(weights, base, costs, rows, sides), lower, np.maximum(lower, upper)


def values(problem, z, lower, upper):
    profit = np.sqrt(problem.base + z @ problem.weights.T).sum(axis=-1) - z @ problem.costs
    fits = (z @ problem.rows.T <= problem.sides + 1e-9).all(axis=-1)
    return np.where(fits & ((z >= lower) & (z <= upper)).all(axis=-1), profit, -np.inf)


@pytest.mark.parametrize("lifts", [True, False])
@pytest.mark.parametrize("first", range(0, 600, 100))
def test_the_bound_holds_after_every_node_and_ends_at_the_optimum(first, lifts):
    for seed in range(first, first + 100):
        problem, lower, upper = drawn(seed)
        optimum, best = values(problem, CORNERS, lower, upper).max(), -np.inf
        tree = compiled.Tree(problem, lower, upper, lifts)
        while tree.waiting:
            if tree.advance(best, np.inf, tree.nodes + 1):
                best = max(best, float(values(problem, tree.best, lower, upper)))
                assert best > -np.inf
            assert tree.bound >= optimum - 1e-9 * abs(optimum), seed
        assert (best, tree.bound) == pytest.approx((optimum, optimum), rel=1e-9), seed


@pytest.mark.parametrize("lifts", [True, False])
def test_a_cutoff_just_below_the_optimum_prunes_no_optimal_z(lifts):
    for seed in range(600):
        problem, lower, upper = drawn(seed)
        if np.isfinite(optimum := values(problem, CORNERS, lower, upper).max()):
            tree = compiled.Tree(problem, lower, upper, lifts)
            assert tree.advance(optimum - 1e-8 * (1 + abs(optimum)), np.inf, np.inf), seed


def test_lifting_lowers_the_root():
    rng = np.random.default_rng(0)
    weights = rng.random((30, 30)) * (rng.random((30, 30)) < 0.2)
    problem = SupportProblem(weights, np.zeros(30), np.zeros(30), np.ones((1, 30)), np.full(1, 4.0))
    trees = [compiled.Tree(problem, np.zeros(30), np.ones(30), lifts) for lifts in (True, False)]
    for tree in trees:
        tree.advance(-np.inf, np.inf, 1)
    assert trees[0].bound < 0.95 * trees[1].bound
