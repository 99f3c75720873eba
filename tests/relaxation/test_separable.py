import math
from dataclasses import replace

import numpy as np
import pytest

from scipplugin._compiled import SWITCH, kernel
from scipplugin.experiments.facility import facility_instance
from scipplugin.relaxation.separable import dual, pricing
from scipplugin.relaxation.separable.columns import columns_of
from scipplugin.relaxation.separable.search import SeparableSearch, separable_search
from tests.relaxation.separable_problems import Judge, facility_problem, optima, random_problem


def finish(search, judge):
    while not search.is_finished:
        search.advance(judge)
    return judge.value


def assert_proves(search, problem, optimum):
    judge = Judge(problem)
    assert finish(search, judge) == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    assert judge.cutoff <= search.bound <= optimum + 1e-6 * (1 + abs(optimum))


@pytest.mark.parametrize(("seeds", "no_compiled"), [(range(80), ""), (range(80, 100), "1")])
def test_random_problems_agree_with_enumeration(seeds, no_compiled, monkeypatch):
    if no_compiled:
        monkeypatch.setenv(SWITCH, no_compiled)
    infeasible = 0
    for problem in map(random_problem, seeds):
        optimum, columns = min(optima(problem).values()), columns_of(problem)
        infeasible += optimum == math.inf
        if columns is None:
            assert optimum == math.inf
        else:
            assert_proves(SeparableSearch(problem, columns), problem, optimum)
    assert 0 < infeasible < len(seeds) / 2


@pytest.mark.parametrize(
    ("capacitated", "linear_share", "links"),
    [(False, 0, True), (True, 0, True), (True, 0.999, True), (True, 0.5, False)],
)
def test_facility_location_agrees_with_enumeration(capacitated, linear_share, links):
    problem = facility_problem(facility_instance(5, 1, capacitated), linear_share, links)
    assert_proves(separable_search(problem), problem, min(optima(problem).values()))


@pytest.mark.parametrize("steps", [0, 1, 3])
def test_bounds_hold_however_rough_the_solve(steps, monkeypatch):
    monkeypatch.setattr(dual, "_NEWTON_STEPS", steps)
    monkeypatch.setattr(dual, "_SMOOTHINGS", (0.1, 0.01))
    rng = np.random.default_rng(steps)
    for problem in map(random_problem, range(15)):
        if (columns := columns_of(problem)) is None:
            continue
        solver = dual.DualSolver(columns)
        start = replace(solver.first_iterate(), prices=rng.normal(size=columns.height))
        relaxed = solver.solve(columns.z_lower, columns.z_upper, start, math.inf)
        cheapest = np.where(relaxed.reduced > 0, columns.z_lower, columns.z_upper)
        for z, optimum in optima(problem).items():
            bound = relaxed.bound + relaxed.reduced @ (np.append(z, 1) - cheapest)
            assert bound * columns.objective_unit + problem.objective.constant <= optimum + 1e-6


def test_a_refused_optimum_is_left_in_the_bound():
    problem = facility_problem(facility_instance(4, 0))
    values = optima(problem)
    best = min(values, key=values.get)
    search, judge = separable_search(problem), Judge(problem, refuses=lambda v: (*v[:4],) == best)
    finish(search, judge)
    assert search.bound == pytest.approx(values[best]) and search.bound < judge.cutoff


def test_the_bound_is_valid_between_calls_and_the_search_repeats(monkeypatch):
    monkeypatch.setattr("scipplugin.relaxation.separable.search._WORK", 1)
    problem = facility_problem(facility_instance(20, 1, True))
    histories = []
    for _ in range(2):
        search, judge, bounds = separable_search(problem), Judge(problem), []
        while not search.is_finished:
            search.advance(judge)
            bounds.append(search.bound)
        histories.append(bounds)
    assert bounds == sorted(bounds) == histories[0] and 5 < search.nodes < 100
    assert judge.cutoff <= bounds[-1] <= judge.value + 1e-9


def test_depth_first_when_memory_is_short_finds_the_same(monkeypatch):
    problem = facility_problem(facility_instance(10, 1, True))
    optimum = finish(separable_search(problem), Judge(problem))
    monkeypatch.setattr("scipplugin.relaxation.separable.search._MEMORY", 0)
    assert_proves(separable_search(problem), problem, optimum)


def test_other_structures_are_declined():
    problem = facility_problem(facility_instance(4, 0))
    objective, size = problem.objective, problem.size
    few = np.where(np.arange(size) < 10, objective.matrix, 0)
    for changes in (
        {"caps": (objective,)},
        {"objective": replace(objective, matrix=np.diag(objective.matrix) + 1)},
        {"objective": replace(objective, matrix=few)},
        {"switch": np.full(size, -1)},
        {"is_integer": np.arange(size) < 5},
    ):
        assert separable_search(replace(problem, **changes)) is None


def test_the_kernel_matches_numpy():
    if (compiled := kernel("relaxation.separable._pricing")) is None:
        pytest.skip("the kernels are not built")
    rng = np.random.default_rng(0)
    for columns in filter(None, (columns_of(random_problem(seed)) for seed in range(20))):
        prices, centre = rng.normal(size=columns.height), rng.normal(size=len(columns.cost))
        answers = []
        for each in (pricing.Pricing(columns), compiled.Pricing(columns)):
            each.w_centre[:], each.z_centre[:] = centre, 0.5
            value = each.evaluate(prices, 3.0)
            answers.append([value, *each.residual, *each.direction(np.full(columns.height, 0.1))])
        assert answers[0] == pytest.approx(answers[1])
