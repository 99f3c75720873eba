import os
import time

import pytest

from scipplugin._compiled import SWITCH
from scipplugin.experiments.benchmark import peers, process
from scipplugin.experiments.benchmark.methods import ABLATIONS
from scipplugin.experiments.benchmark.peer_model import write_for_peers
from scipplugin.experiments.benchmark.plan import Selection, perform, plan
from scipplugin.experiments.benchmark.suites import SUITES, Sources
from scipplugin.experiments.cases.base import Case, Limits, Method, Outcome
from scipplugin.experiments.cases.generated import generated_case
from scipplugin.experiments.cases.portfolios import PortfolioCase
from scipplugin.experiments.cases.robust import CounterpartCase
from scipplugin.experiments.cases.variants import LongShortCase, TrackingCase
from scipplugin.experiments.portfolios import sampled_market
from scipplugin.experiments.robust import robust_instance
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
        if method.form == "switch":
            return Outcome("optimal", message=os.environ[SWITCH])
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


def test_a_run_without_compiled_code_is_told_so(monkeypatch):
    monkeypatch.delenv(SWITCH, raising=False)
    assert process.solve_apart(Scripted(), Method("switch", compiled=False), LIMITS).message == "1"


PEER_CASES = {
    "cap": lambda: generated_case("assets-8", 3, 0),
    "least variance": lambda: PortfolioCase(*sampled_market(8, 30, 0), 3),
    "maximised epigraph": lambda: LongShortCase("signed", 5, 0),
    "linear terms and a constant": lambda: TrackingCase(6, 3, 0),
    "continuous": lambda: CounterpartCase(robust_instance(8, 2, 3, 1)),
}


@pytest.mark.parametrize("kind", PEER_CASES)
@pytest.mark.parametrize("peer", peers.PEERS)
def test_a_peer_agrees_with_scip(peer, kind):
    pytest.importorskip(peers.PEERS[peer].package)
    case = PEER_CASES[kind]()
    theirs, ours = peers.solve_with_peer(peer, case, LIMITS), case.solve(Method(), LIMITS)
    if "licence" in theirs.message:
        pytest.skip(theirs.message)
    assert (theirs.status, theirs.maximise) == ("optimal", ours.maximise)
    assert [theirs.value, theirs.bound] == pytest.approx([ours.value] * 2, rel=3e-4)


@pytest.mark.parametrize(("kind", "rows"), [("cap", 1), ("least variance", 0)])
def test_peers_get_an_epigraph_as_an_objective(kind, rows, tmp_path):
    write_for_peers(PEER_CASES[kind]().natural().model, tmp_path / "model.lp")
    objective, constraints = (tmp_path / "model.lp").read_text().split("Subject to")
    assert (objective.count("["), constraints.count("[")) == (1 - rows, rows)


def methods(suite, pattern, chosen=(), **settings):
    runs = plan(Selection([suite], [pattern], chosen), ONE_SEED, LIMITS, **settings)
    return [run.key.method for run in runs]


def test_the_plan_fits_the_methods_to_the_instance(monkeypatch):
    monkeypatch.setattr(peers, "is_installed", lambda peer: False)
    assert methods("balls", "single-100") == ["handler", "plain", "cones"]
    assert methods("balls", "single-100", ["primal-alpha"]) == ["primal-alpha"]
    assert methods("portfolios", "assets-30", ["cones"], ablation=True) == ["cones", *ABLATIONS]
    assert methods("portfolios", "assets-30", largest_dense=29) == ["handler", "factor", "cones"]
    assert methods("growth", "single-1000") == ["handler"]
    with pytest.raises(ImportError, match="gurobipy"):
        methods("balls", "single-100", ["gurobi"])


def test_every_suite_has_a_quick_part_without_public_data():
    pytest.importorskip("cvxpy")
    runs = plan(Selection(quick=True), Sources(range(7, 8)), LIMITS)
    assert {run.key.suite for run in runs} == SUITES.keys() - {"orlib", "public"}
    assert all(run.key.instance.endswith("/s7") for run in runs)


def test_missing_public_files_are_named(tmp_path):
    with pytest.warns(UserWarning, match="is missing") as caught:
        runs = plan(Selection(["portfolios"]), Sources(range(1), tmp_path), LIMITS)
    assert any("port1.txt" in str(warning.message) for warning in caught)
    assert {run.key.instance for run in runs} == {"assets-30/k5/s0", "assets-50/k5/s0"}


@pytest.mark.filterwarnings("error")
def test_every_public_instance_loads(data_folder):
    runs = plan(
        Selection(methods=["handler"], suites=["pca", "portfolios", "models", "orlib", "public"]),
        Sources(range(0), data_folder, scip_seeds=2),
        LIMITS,
    )
    assert len(runs) == 25 + 14 + (2 * 15 + 1) + 30 + 2 * 37
    assert [run.case.scip_seed for run in runs[-2:]] == [0, 1]


def test_a_run_can_be_made_on_a_cluster(scheduler):
    (run,) = plan(Selection(["robust"], ["*/k5"], ["handler"]), ONE_SEED, LIMITS)
    with open_executor(scheduler=scheduler) as executor:
        (record,) = sweep(perform, [run], executor)
    assert record.outcome.value == pytest.approx(run.case.solve(Method(), LIMITS).value)
