"""Seeded problems and spellings, against enumeration. `tests.differential.runs` runs more."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from scipplugin.cuts.families import FAMILIES
from tests.differential import spellings
from tests.differential.cases import SPELLINGS, case, check, faults, solved_problem
from tests.differential.entries import solve

# Four spellings of each problem.
NUMBERS = [number for number in range(100 * SPELLINGS) if number % SPELLINGS < 4]


@pytest.mark.parametrize("number", NUMBERS)
def test_the_solution_is_optimal_and_feasible_or_there_is_a_warning(number):
    outcome = check(number)
    assert outcome.kind != "wrong", outcome.faults
    assert not (outcome.warning and case(number)[1].kind_of_units == "one")


@pytest.mark.parametrize("number", range(5, 60 * SPELLINGS, SPELLINGS))
def test_so_it_is_without_the_search(number):
    outcome = check(number, search=False)
    assert outcome.kind != "wrong", outcome.faults


def assert_right_without_kernels(first, count):
    command = [sys.executable, "-m", "tests.differential.runs", str(first), str(count), "--jobs=1"]
    environment = os.environ | {"SCIPPLUGIN_NO_COMPILED": "1"}
    root = Path(__file__).parents[2]
    done = subprocess.run(command, capture_output=True, text=True, cwd=root, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr


def test_so_it_is_without_the_compiled_kernels():
    assert_right_without_kernels(0, 48)


def test_the_cases_cover_every_shape_and_spelling():
    problems, spelled = zip(*map(case, NUMBERS), strict=True)
    for field, options in {
        "entry": spellings.ENTRIES,
        "kind_of_units": spellings.UNITS,
        "bounds": spellings.BOUNDS,
        "links": spellings.LINKS,
        "squares": spellings.SQUARES,
        "switches": spellings.SWITCHES,
    }.items():
        assert {getattr(each, field) for each in spelled} == set(options)
    assert {family for each in spelled for family in each.cuts or ()} == set(FAMILIES)
    assert {name for each in spelled for name in each.settings} == set(spellings.SETTINGS)
    shapes = {shape for problem in problems for shape in problem.shapes}
    assert shapes >= {"several", "shared binaries", "one binary for several x", "always on"}
    assert shapes >= {"one-sided", "x in rows", "x in both", "x1 = 2 x2", "z1 + z2 = 1", "fixed z"}
    assert shapes >= {"ties", "exactly k", "variable budget", "singular", "integral objective"}
    assert shapes >= {
        "many rows",
        "general integer",
        "fixed lot",
        "tracking",
        "radius",
        "regression",
    }


def test_a_wrong_answer_is_noticed():
    problem, expected, reach = solved_problem(0)
    answer = solve(problem, case(0)[1], reach)
    assert faults(problem, answer, expected, 1e-4) == []
    assert "cost" in faults(problem, answer, expected * 1.001, 1e-4)[0]
    answer.x[problem.quadratics[0].columns] += 10
    answer.z = np.zeros_like(answer.z)
    found = " ".join(faults(problem, answer, expected, 1e-4))
    assert "uses" in found
    assert "while z" in found


@pytest.mark.parametrize("number", [2054, 3631, 4404, 5066, 11326])
def test_so_it_is_in_rare_shapes(number):
    """Free variables in money, cones with off values or no bound, and a restart beside a cone."""
    assert not check(number).faults


@pytest.mark.parametrize("number", [1996, 2293, 18268])
def test_the_search_reads_products_as_links_and_budgets_behind_an_alias(number):
    assert check(number).kind == "right"


@pytest.mark.parametrize("number", [1873, 10450, 14214])
def test_an_optimum_at_the_apex_of_a_cone_is_proved(number):
    assert check(number).kind == "right"


@pytest.mark.parametrize("number", [311, 1097, 17059])
def test_a_variance_stated_as_an_equation_in_large_units_is_solved(number):
    assert not check(number).faults


def test_a_row_that_a_tiny_budget_passes_is_warned_of():
    assert check(12832).warning


@pytest.mark.parametrize("number", [2988, 11909, 33533, 35752, 39074])
def test_a_tiny_ball_or_cone_that_scip_keeps_is_not_lost_to_its_tolerances(number):
    problem, expected, reach = solved_problem(number // SPELLINGS)
    spelling = case(number)[1]
    spelling.search = False
    assert not faults(problem, solve(problem, spelling, reach), expected, 1e-4)


@pytest.mark.parametrize("number", [33702, 35460])
def test_a_tiny_objective_is_warned_of_when_heuristics_find_every_solution(number):
    assert "the budget" in check(number, search=False).warning


@pytest.mark.parametrize("number", [20512, 21074, 21859])
def test_so_it_is_in_rare_shapes_without_the_compiled_kernels(number):
    """Unbounded relaxations, and a solve that fails at its first step."""
    assert_right_without_kernels(number, 1)
