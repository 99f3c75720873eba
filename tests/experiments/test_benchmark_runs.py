import os
import time

import pytest

from scipplugin.experiments.benchmark import gurobi, process
from scipplugin.experiments.benchmark.methods import ABLATIONS
from scipplugin.experiments.benchmark.plan import Selection, perform, plan
from scipplugin.experiments.benchmark.suites import SUITES, Sources
from scipplugin.experiments.cases.base import Case, Limits, Method, Outcome
from scipplugin.experiments.cases.generated import generated_case
from scipplugin.experiments.sweep import open_executor, sweep

LIMITS = Limits(20.0, 1e-4)
ONE_SEED = Sources(range(1))


class Scripted(Case):
    """Does what the method's form says, in place of a solve."""

    def build(self, form, cuts):
        raise ArithmeticError("no model")

    def solve(self, method, limits):
        if method.form == "exit":
            os._exit(9)
        if method.form == "hang":
            time.sleep(60)
        if method.form == "raise":
            self.build(method.form, ())
        os.write(1, b"a solver's chatter\n")
        held = b"x" * 150_000_000
        return Outcome("optimal", message=os.environ["OPENBLAS_NUM_THREADS"], nodes=len(held))


def test_a_run_has_one_thread_and_its_own_memory(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    outcome = process.solve_apart(Scripted(), Method("talk"), LIMITS)
    assert outcome.message == "1"
    assert outcome.megabytes > 150


@pytest.mark.parametrize(
    ("form", "message"), [("exit", "exit code 9"), ("raise", "ArithmeticError: no model")]
)
def test_a_crash_is_an_outcome(form, message):
    outcome = process.solve_apart(Scripted(), Method(form), LIMITS)
    assert outcome.status == "failed"
    assert outcome.message.endswith(message)


def test_an_overrun_is_stopped(monkeypatch):
    monkeypatch.setattr(process, "GRACE_SECONDS", 0)
    assert process.solve_apart(Scripted(), Method("hang"), Limits(0.1, 0)).status == "overrun"


def test_gurobi_agrees_with_scip():
    pytest.importorskip("gurobipy")
    case = generated_case("assets-8", 3, 0)
    theirs = gurobi.solve_with_gurobi(case, LIMITS)
    if theirs.status == "declined":
        pytest.skip(theirs.message)
    assert theirs.value == pytest.approx(case.solve(Method(), LIMITS).value, rel=2e-4)


def methods(suite, pattern, chosen=(), **settings):
    runs = plan(Selection([suite], [pattern], chosen), ONE_SEED, LIMITS, **settings)
    return [run.key.method for run in runs]


def test_the_plan_fits_the_methods_to_the_instance(monkeypatch):
    monkeypatch.setattr(gurobi, "is_installed", lambda: False)
    assert methods("balls", "single-100") == ["handler", "plain", "cones"]
    assert methods("balls", "single-100", ["primal-alpha"]) == ["primal-alpha"]
    assert methods("portfolios", "assets-30", ["cones"], ablation=True) == ["cones", *ABLATIONS]
    assert methods("portfolios", "assets-30", largest_dense=29) == ["handler", "factor", "cones"]
    assert methods("growth", "single-1000") == ["handler"]
    with pytest.raises(ImportError, match="gurobipy"):
        methods("balls", "single-100", ["gurobi"])


def test_every_suite_has_a_quick_part_without_public_data():
    runs = plan(Selection(quick=True), Sources(range(7, 8)), LIMITS)
    assert {run.key.suite for run in runs} == SUITES.keys()
    assert all(run.key.instance.endswith("/s7") for run in runs)


def test_missing_public_files_are_named(tmp_path):
    with pytest.warns(UserWarning, match="is missing") as caught:
        runs = plan(Selection(["portfolios"]), Sources(range(1), tmp_path), LIMITS)
    assert any("port1.txt" in str(warning.message) for warning in caught)
    assert {run.key.instance for run in runs} == {"assets-30/k5/s0", "assets-50/k5/s0"}


@pytest.mark.filterwarnings("error")
def test_every_public_instance_loads(data_folder):
    runs = plan(
        Selection(methods=["handler"], suites=["pca", "portfolios", "models"]),
        Sources(range(0), data_folder),
        LIMITS,
    )
    assert len(runs) == 25 + 13 + 15


def test_a_run_can_be_made_on_a_cluster(scheduler):
    (run,) = plan(Selection(["robust"], ["*/k5"], ["handler"]), ONE_SEED, LIMITS)
    with open_executor(scheduler=scheduler) as executor:
        (record,) = sweep(perform, [run], executor)
    assert record.outcome.value == pytest.approx(run.case.solve(Method(), LIMITS).value)
