"""The bound that prunes nodes, against Clarabel."""

import numpy as np
import pytest

from scipplugin.relaxation.convex_problem import ConvexProblem, Prices, improving_radii, linearise
from scipplugin.relaxation.diagonal import largest_trace_diagonal
from scipplugin.relaxation.working_set import Goal, relax
from tests.conic import ConicModel

N = 9
SEEDS = range(40)


def draw(seed):
    """Variables y, z and a budget; one or two quadratics; some z fixed."""
    rng = np.random.default_rng(seed)
    count = 1 + seed % 2
    factors = rng.normal(0.3, 0.5, (count, N, 2 * N)) / 2
    matrices = factors @ factors.transpose(0, 2, 1)
    diagonals = np.array([largest_trace_diagonal(matrix) for matrix in matrices])
    if seed % 4 == 3:
        matrices = diagonals
    rows, linear = np.zeros((3, 2 * N + 1)), np.zeros((count, 2 * N + 1))
    rows[0, :N], rows[1, N:-1], rows[2, :-1] = 1, 1, rng.normal(size=2 * N)
    linear[0, -1] = -(seed % 3 == 0)
    problem = ConvexProblem(
        cost=np.concatenate([rng.normal(size=N), rng.random(N) / 9, [1]]),
        rows=rows,
        sides=np.array([1, 3.0, 1]),
        equal=np.array([True, False, False]),
        matrices=matrices,
        linear=linear,
        limits=rng.uniform(0.5, 2, count),
        switch=np.arange(N, 2 * N),
        least=rng.choice([-1, 0, 0.1], N),
        most=rng.uniform(0.4, 1, N),
    )
    lower, upper = np.zeros(2 * N + 1), np.append(np.ones(2 * N), np.inf)
    lower[N], upper[N + 1] = seed % 2, 0
    return problem, diagonals, lower, upper


def reference(problem, diagonals, lower, upper, objective=None, cutoff=None):
    conic = ConicModel(3 * N + 1)
    v, t, one = conic.variables[: 2 * N + 1], conic.variables[2 * N + 1 :], conic.one
    y, z = v[:N], v[N:-1]
    room = problem.sides[:, None] * one - problem.rows @ v
    conic.zero(room[problem.equal])
    conic.nonnegative(room[~problem.equal])
    conic.nonnegative(v[N:] - lower[N:, None] * one)
    conic.nonnegative(upper[N:-1, None] * one - z)
    conic.nonnegative(np.vstack([y - problem.least[:, None] * z, problem.most[:, None] * z - y]))
    for i in np.flatnonzero(upper[N:-1]):
        conic.squares_at_most(y[i], t[i], z[i])
    conic.nonnegative(t)
    for k, matrix in enumerate(problem.blocks(np.arange(N))):
        values, vectors = np.linalg.eigh(matrix - np.diag(diagonals[k]))
        left = problem.limits[k] * one - problem.linear[k] @ v - diagonals[k] @ t
        conic.squares_at_most((vectors * np.sqrt(np.abs(values))).T @ y, left, one)
    if cutoff is not None:
        conic.nonnegative(cutoff * one - problem.cost @ v)
    return conic.minimum((problem.cost if objective is None else objective) @ v)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_is_the_relaxations_from_any_working_set(seed):
    problem, diagonals, lower, upper = case = draw(seed)
    expected = reference(*case)
    for size in (N, 5):
        working = np.arange(2 * N + 1) < N + size
        relaxed = relax(problem, diagonals, lower, upper, working, Goal(50.0, 1e-8))
        assert min(relaxed.bound, 50) == pytest.approx(min(expected, 50), abs=2e-6)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_a_rough_solve_and_its_reduced_costs_are_still_valid(seed):
    problem, diagonals, lower, upper = draw(seed)
    relaxed = relax(problem, diagonals, lower, upper, upper > 0, Goal(50.0, 0.05))
    assert relaxed.bound <= reference(problem, diagonals, lower, upper) + 1e-7
    for j in range(N + 2, 2 * N):
        low, high = lower.copy(), upper.copy()
        low[j] = high[j] = relaxed.reduced[j] > 0
        promised = relaxed.bound + abs(relaxed.reduced[j])
        assert promised <= reference(problem, diagonals, low, high) + 1e-7


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_any_multipliers_give_a_valid_bound(seed):
    problem, diagonals, lower, upper = case = draw(seed)
    relaxed = relax(*case, upper > 0, Goal(50.0, 1e-6))
    rng, expected = np.random.default_rng(seed), reference(*case)
    for _ in range(200):
        prices = Prices(*(each * rng.uniform(0.9, 1.1, len(each)) for each in relaxed.prices))
        y = relaxed.point[:N] + rng.normal(size=N) / 50
        assert linearise(problem, diagonals, y, prices).least(lower, upper) <= expected + 1e-7


@pytest.mark.parametrize("seed", [0, 6, 12])
def test_better_solutions_lie_within_the_radii(seed):
    problem, diagonals, lower, upper = draw(seed)
    case = problem, 0 * diagonals, lower, upper
    relaxed = relax(*case, upper > 0, Goal(50.0, 1e-3))
    radii = improving_radii(problem, relaxed.prices, 0.05)
    assert radii.max() < 10
    for i in range(N):
        for sign in (1, -1):
            direction = sign * np.eye(2 * N + 1)[i]
            least = reference(*case, objective=direction, cutoff=relaxed.bound + 0.05)
            assert least >= sign * relaxed.point[i] - radii[i]
