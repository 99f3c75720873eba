"""The life of a sparse PCA model in a user's hands."""

import gc
import subprocess
import sys
import weakref
from functools import partial

import numpy as np
import pytest
from pyscipopt import Model, quicksum

from scipplugin.experiments.pca import instance, plugin_model
from scipplugin.handler.guard import optimize
from scipplugin.handler.registry import existing_search
from scipplugin.pca import conshdlr as pca_handler
from scipplugin.pca.form import objective_of, variance_of
from scipplugin.pca.solve import sparse_pca_model
from tests.pca.reference import all_variances, best_variance, check_optimal

MATRIX = instance("noise-14", 0)
BEST = best_variance(MATRIX, 5)


@pytest.fixture
def no_search_below_nodes(monkeypatch):
    monkeypatch.setattr(pca_handler, "SEARCH_WORK", 0)


def test_the_objective_rises_with_the_variance_and_stays_below_it():
    variances = np.logspace(-30, 1, 500)
    objectives = np.array([objective_of(variance) for variance in variances])
    assert (np.diff(objectives) > 1e-4).all()
    assert (objectives <= variances).all()
    assert [variance_of(value) for value in objectives] == pytest.approx(variances, rel=1e-9, abs=0)


def test_constraints_can_rule_out_the_variable_that_sets_the_scale():
    matrix = 1e-9 * MATRIX
    matrix[0, 0] = 1e9
    built = sparse_pca_model(matrix, 5)
    built.model.addCons(built.z[0] == 0)
    check_optimal(built.solve(), matrix, 5, best_variance(matrix[1:, 1:], 5))


def test_ten_rounds_of_changes_list_the_ten_best_supports():
    built = sparse_pca_model(MATRIX, 4)
    built.model.addCons(quicksum(built.z) == 4)
    for expected in np.sort(all_variances(MATRIX, 4)[1])[::-1][:10]:
        result = built.solve(gap=0)
        check_optimal(result, MATRIX, 4, expected, gap=0)
        built.model.freeTransform()
        built.model.addCons(quicksum(built.z[i] for i in result.support) <= 3)


def test_removing_a_constraint_restores_the_optimum():
    built = sparse_pca_model(MATRIX, 5)
    limit = built.model.addCons(quicksum(built.z) <= 2)
    check_optimal(built.solve(), MATRIX, 2, best_variance(MATRIX, 2))
    built.model.freeTransform()
    built.model.delCons(limit)
    check_optimal(built.solve(), MATRIX, 5, BEST)


@pytest.mark.usefixtures("no_search_below_nodes")
@pytest.mark.parametrize("build", [sparse_pca_model, partial(plugin_model, heuristic=False)])
def test_every_stop_has_a_valid_bound_and_resumes(build):
    built = build(MATRIX, 5)
    assert built.solve(time_limit=0).bound >= BEST
    for nodes in range(1, 6):
        built.model.setParam("limits/nodes", nodes)
        stopped = built.solve()
        assert stopped.status == "interrupted"
        assert stopped.bound >= BEST
    built.model.setParam("limits/nodes", -1)
    check_optimal(built.solve(), MATRIX, 5, BEST)
    check_optimal(built.solve(progress=lambda _: None), MATRIX, 5, BEST)


def test_a_narrower_gap_searches_again():
    built = plugin_model(MATRIX, 5, heuristic=False)
    assert built.solve(gap=0.5).variance < 0.999 * BEST
    check_optimal(built.solve(), MATRIX, 5, BEST)


@pytest.mark.usefixtures("no_search_below_nodes")
def test_forced_restarts():
    built = plugin_model(MATRIX, 5, heuristic=False)
    built.model.setParams({"limits/autorestartnodes": 4, "presolving/maxrestarts": 3})
    check_optimal(built.solve(), MATRIX, 5, BEST)
    assert built.model.getNTotalNodes() > built.model.getNNodes()


def test_optimize_may_be_called_directly_on_two_models():
    first, second = sparse_pca_model(7 * MATRIX[:6, :6], 3), sparse_pca_model(MATRIX, 2)
    first.model.optimize()
    second.model.optimize()
    assert first.to_variance(first.model.getObjVal()) == pytest.approx(
        7 * best_variance(MATRIX[:6, :6], 3)
    )
    check_optimal(second.solve(), MATRIX, 2, best_variance(MATRIX, 2))


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_another_objective_is_refused():
    built = sparse_pca_model(MATRIX, 5)
    built.model.setObjective(built.model.getObjective() - 0.1 * quicksum(built.z), "maximize")
    with pytest.raises(ValueError, match="objective of a sparse PCA model cannot be changed"):
        built.solve()
    with pytest.raises(ValueError, match="objective of a sparse PCA model cannot be changed"):
        optimize(built.model)
    built.model.free()


def test_a_solve_leaves_the_parameters_as_they_were():
    built = sparse_pca_model(MATRIX, 5)
    built.model.setParam("lp/solvefreq", 3)
    before = built.model.getParams()
    built.solve(time_limit=60)
    changed = {name for name, value in built.model.getParams().items() if value != before[name]}
    assert changed <= {"propagating/genvbounds/timingmask"}  # SCIP changes this one itself.


def test_symmetry_stays_off_because_scip_cannot_see_the_matrix():
    built = plugin_model(MATRIX[:4, :4], 2)
    built.model.setParam("misc/usesymmetry", 7)
    built.solve()
    assert built.model.getParam("misc/usesymmetry") == 0


def test_a_start_that_overstates_its_variance_is_rejected():
    built = plugin_model(MATRIX, 5)
    variables = {variable.name: variable for variable in built.model.getVars()}
    start = built.model.createSol()
    for i in range(5):
        start[variables[f"z{i}"]], start[variables[f"size{i}"]] = 1, 5**-0.5
    start[variables["variance"]] = np.linalg.eigvalsh(MATRIX[:5, :5])[-1] + 0.01
    assert not built.model.checkSol(start, printreason=False, original=True)
    start[variables["variance"]] -= 0.01
    assert built.model.checkSol(start, printreason=False, original=True)


@pytest.mark.parametrize("way", ["copy", "lp", "mps", "cip", "concurrent"])
def test_copies_and_files_have_the_same_optimum(way, tmp_path):
    matrix = instance("noise-3", 3)
    built = sparse_pca_model(matrix, 3)
    built.model.addCons(built.z[0] + built.z[1] <= 1)
    best = best_variance(matrix, 3, lambda z: z[:, 0] + z[:, 1] <= 1)
    if way == "copy":
        other = Model(sourceModel=built.model)
    elif way == "concurrent":
        other = built.model
        other.setParam("parallel/maxnthreads", 1)
    else:
        built.model.writeProblem(tmp_path / f"model.{way}", verbose=False)
        other = Model()
        other.hideOutput()
        other.readProblem(str(tmp_path / f"model.{way}"))
    other.setParam("limits/time", 10)
    other.solveConcurrent() if way == "concurrent" else other.optimize()
    assert other.getStatus() == "optimal"
    assert built.to_variance(other.getObjVal()) == pytest.approx(best, rel=1e-4)


def test_a_dropped_model_is_collected():
    built = sparse_pca_model(MATRIX, 3)
    built.solve(progress=lambda _: None)
    alive = [weakref.ref(built.model), weakref.ref(built._handler.form.matrix)]
    del built
    gc.collect()
    assert [reference() for reference in alive] == [None, None]


def test_teardown_is_silent():
    program = """
import gc
from scipplugin.experiments.pca import instance
from scipplugin.pca.solve import sparse_pca_model
for ending in range(8):
    built = sparse_pca_model(instance("noise-20", ending), 5)
    built.model.setParam("limits/nodes", [1, -1][ending % 2])
    if ending > 1:
        built.solve(progress=lambda _: None)
    if ending in (0, 2, 3):
        built.model.free()
    gc.collect()
"""
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60)
    assert (finished.returncode, finished.stdout, finished.stderr) == (0, b"", b"")


@pytest.mark.parametrize("build", [sparse_pca_model, plugin_model])
def test_the_balls_own_search_stays_out_because_it_cannot_see_the_matrix(build):
    built = build(MATRIX, 5)
    # With a row on the ball's variables, that search would otherwise take the model on.
    sizes = [variable for variable in built.model.getVars() if variable.name.startswith("size")]
    built.model.addCons(quicksum(sizes) <= 3)
    check_optimal(built.solve(), MATRIX, 5, BEST)
    assert existing_search(built.model).driver is None
