"""The node solver against Clarabel, compiled and in NumPy."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scipplugin.relaxation.node import node_solver
from scipplugin.relaxation.node.data import Status, parts, root_state
from tests.relaxation.problems import enumerated_optimum, random_problem, relaxed_optimum

pytestmark = pytest.mark.usefixtures("either_kernel")


def random_node(seed):
    problem, rng = random_problem(seed, cones=False), np.random.default_rng(seed)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for z in np.flatnonzero(problem.is_switch & (rng.random(problem.size) < 0.3)):
        lower[z] = upper[z] = rng.integers(2)
    return replace(problem, lower=lower, upper=upper)


def has_far_limits(problem):
    """Clarabel's model leaves out such links, and so is the weaker relaxation."""
    return (np.maximum(-problem.lower, problem.upper)[problem.switch >= 0] > 1e4).any()


@pytest.mark.parametrize("seed", [s for s in range(120) if not has_far_limits(random_node(s))])
def test_the_bound_is_valid_from_any_start_and_ends_at_the_optimum(seed):
    problem, rng = random_node(seed), np.random.default_rng(seed)
    optimum, solver = relaxed_optimum(problem), node_solver(problem)
    for work in (0, 1e4, 1e6):
        state = root_state(problem)
        state[2 * problem.size :] = 3 * rng.normal(size=len(state) - 2 * problem.size)
        solver.solve(state, math.inf, 1e-8, 0.0, 1e-8, work)
        assert solver.bound <= optimum + 1e-6 * max(1, abs(optimum))
    status = solver.solve(root_state(problem), math.inf, 1e-8, 0.0, 1e-8)
    assert status == (Status.SOLVED if math.isfinite(optimum) else Status.PRUNED)
    assert solver.bound == pytest.approx(optimum, rel=1e-5, abs=1e-5)


def test_fixing_by_reduced_cost_loses_nothing_below_its_bound():
    fixed = 0
    for seed in range(25):
        problem = random_problem(seed, cones=False)
        solver, state = node_solver(problem), root_state(problem)
        if solver.solve(state, math.inf, 1e-8, 0.05, 3e-3) != Status.SOLVED:
            continue
        lost = solver.fix(state, solver.bound + 0.05)
        lower, upper, _, _ = parts(state, problem.size)
        for z in np.flatnonzero((lower == upper) & problem.is_switch)[:1]:
            other_lower, other_upper = problem.lower.copy(), problem.upper.copy()
            other_lower[z] = other_upper[z] = 1 - lower[z]
            other = replace(problem, lower=other_lower, upper=other_upper)
            assert enumerated_optimum(other) >= lost - 1e-6 >= solver.bound + 0.04
            fixed += 1
    assert fixed >= 5


def test_a_vanishing_coefficient_proves_no_infeasibility():
    problem = random_problem(0, cones=False)
    row = 1e-13 * np.eye(problem.size)[[-2]]
    rows = type(problem.rows).from_dense(row, np.array([1.0]), np.array([np.inf]))
    problem = replace(problem, caps=(), rows=rows)
    solver = node_solver(problem)
    solver.solve(root_state(problem), math.inf, 1e-8, 0.0, 1e-8)
    assert solver.bound < math.inf
