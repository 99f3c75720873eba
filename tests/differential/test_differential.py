"""Seeded models, cuts and parameters, against enumeration. `differential_runs` runs more."""

import pytest

from tests.differential.cases import CUT_SETS, SETTINGS, draw
from tests.differential.runs import build, check, faults

SEEDS = range(320)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_is_the_enumerated_one_and_feasible(seed):
    assert check(seed, with_plain_scip=seed % 20 == 0) == []


@pytest.mark.parametrize("seed", [621, 989, 1143, 2875, 3461, 4830])
def test_free_variables_under_a_variable_budget_do_not_derail_the_lp(seed):
    assert check(seed) == []


def test_the_cases_cover_every_shape_and_setting():
    cases = [draw(seed) for seed in SEEDS]
    assert {case.cuts for case in cases} == {None, *CUT_SETS}
    assert {setting for case in cases for setting in case.settings} == set(SETTINGS)
    shapes = {shape for case in cases for shape in case.shapes}
    assert shapes >= {"several", "shared binaries", "one binary for several x", "always on"}
    assert shapes >= {"one-sided", "x in rows", "x in both", "x1 = 2 x2", "z1 + z2 = 1", "fixed z"}
    assert shapes >= {"ties", "exactly k", "variable budget", "singular", "portfolio"}
    assert shapes >= {"zero budget", "integral objective", "crowded"}


def test_a_wrong_answer_is_noticed():
    case = draw(0)
    model, x, z = build(case)
    model.optimize()
    for quadratic in case.quadratics:
        quadratic.specific = quadratic.specific * 100 + 100
    found = faults(case, model, x, z, expected=1e3)
    assert any("cost" in fault for fault in found)
    assert any("uses" in fault for fault in found)
