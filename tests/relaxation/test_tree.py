"""The branch-and-bound against enumeration, compiled and in NumPy."""

import functools

import pytest

from scipplugin.relaxation.root import tangent_cuts
from scipplugin.relaxation.tree import Tree, is_as_good_as_pruned
from tests.relaxation.problems import Best, enumerated_optimum, random_problem

pytestmark = pytest.mark.usefixtures("either_kernel")


@functools.cache
def optimum_of(seed):
    return enumerated_optimum(random_problem(seed))


@pytest.mark.parametrize("seed", range(42, 72))
def test_every_bound_on_the_way_is_valid_and_the_last_is_a_proof(seed):
    problem, optimum = random_problem(seed), optimum_of(seed)
    tree, best = Tree(problem), Best(problem)
    while not tree.is_finished:
        tree.advance(best, nodes=tree.nodes + 1)
        assert tree.bound <= optimum + 1e-6
    assert best.value == pytest.approx(optimum, abs=1e-5)
    assert is_as_good_as_pruned(tree.bound, best.cutoff)


@pytest.mark.parametrize("seed", range(42, 52))
def test_a_search_without_room_for_a_queue_goes_depth_first(seed, monkeypatch):
    monkeypatch.setattr("scipplugin.relaxation.tree._MEMORY", 0)
    problem = random_problem(seed)
    tree, best = Tree(problem), Best(problem)
    while not tree.is_finished:
        tree.advance(best)
    assert best.value == pytest.approx(optimum_of(seed), abs=1e-5)


@pytest.mark.parametrize("seed", range(42, 62))
def test_the_roots_bound_and_cuts_hold_for_solutions(seed):
    problem, points = random_problem(seed), []
    bound, state = Tree(problem).solve_root()
    assert bound <= optimum_of(seed) + 1e-6
    collector, tree = Best(problem), Tree(problem)
    collector.offer = lambda point: points.append(point.copy()) or True
    tree.advance(collector, nodes=30)
    assert bool(points) == (optimum_of(seed) < float("inf"))
    for k, slopes, constant in tangent_cuts(problem, state) if points else ():
        assert all(slopes @ point + constant <= problem.quadratics[k].at(point) for point in points)
