import json
from dataclasses import replace

import pytest

from scipplugin.cli import benchmark
from scipplugin.cli.main import run_script
from scipplugin.experiments.benchmark import plan
from scipplugin.experiments.benchmark.results import Key, Record, append_record
from scipplugin.experiments.cases.base import Outcome

SECONDS = {"handler": 1.5, "plain": 30.2, "cones": 6.0}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SCIPPLUGIN_DATA", raising=False)

    def run(line, code=0):
        assert run_script(benchmark, line.split()) == code
        return capsys.readouterr()

    return run


@pytest.fixture
def solver(monkeypatch):
    """Scripted outcomes in place of processes. `calls` lists the forms that were solved."""

    def solve(case, method, limits):
        if len(solve.calls) == solve.interrupt_at:
            raise KeyboardInterrupt
        solve.calls.append(method.form)
        figures = Outcome("optimal", SECONDS[method.form], True, 2.0, 2.0, 2.2, nodes=5)
        if method.form == "plain":
            return replace(figures, status="time_limit", value=solve.plain_value, bound=2.5)
        size = len(case.data.costs)
        return replace(figures, rounds=10, handler_seconds=size / 1e4)

    solve.calls, solve.interrupt_at, solve.plain_value = [], None, 2.0
    monkeypatch.setattr(plan, "solve_apart", solve)
    monkeypatch.setattr(plan.peers, "is_installed", lambda peer: False)
    return solve


SITES = "--suite balls --instances sites-40 --seeds 1"


def rows(output):
    return [line.split() for line in output.splitlines()]


def test_real_runs_in_parallel_are_recorded_and_agree(command, tmp_path):
    line = "--suite models --instances assets-30 --seeds 1 --methods handler plain --time-limit 0.5"
    report = json.loads(command(f"{line} --jobs 2 --json").out)
    assert [run["method"] for run in report["runs"]] == ["handler", "plain"]
    assert all(run["megabytes"] > 20 and run["seconds"] > 0 for run in report["runs"])
    assert report["suites"][0]["disagreements"] == []
    assert len((tmp_path / "benchmark.jsonl").read_text().splitlines()) == 2


def test_the_report_marks_runs_at_the_limit(command, solver):
    table = rows(command(SITES).out)
    assert [
        "sites-40/s0",
        "2",
        "1.50",
        ">30.2",
        "(25.00%)",
        "6.00",
        "5",
        "10.00%",
        "-",
        "-",
    ] in table
    assert ["plain", ">20.0x", "1", ">20.0x", "1", "0.05x", "sites-40/s0", "0"] in table
    assert ["cones", "4.00x", "1", "4.00x", "1", "0.25x", "sites-40/s0", "0"] in table


def test_an_interrupted_run_resumes_and_one_method_can_be_redone(command, solver):
    solver.interrupt_at = 2
    command(SITES, code=130)
    assert [row[2] for row in rows(command(f"{SITES} --list").out)[2:]] == ["cones"]
    solver.interrupt_at = None
    whole = command(SITES).out
    assert solver.calls == ["handler", "plain", "cones"]
    assert command(f"{SITES} --redo --methods handler").out == whole
    assert command("--report").out == whole
    assert solver.calls[3:] == ["handler"]
    assert "cones" not in command("--report --methods handler plain").out


def test_a_disagreement_fails_the_run(command, solver):
    solver.plain_value = 2.1
    assert "DISAGREE sites-40/s0: plain has the value 2.1" in command(SITES, code=1).out


def test_a_value_just_beyond_a_known_optimum_is_noted_and_passes(command, tmp_path):
    machine = dict.fromkeys(("hardware", "scipplugin", "scip", "pyscipopt", "numpy", "python"), "")
    outcome = Outcome("optimal", 1.0, False, value=0.9997, bound=0.9997)
    for method, run in (("plain", outcome), ("handler", replace(outcome, value=1.0, bound=1.0))):
        record = Record(Key("models", "cone", method, 30.0, 1e-4), run, 1.0, machine)
        append_record(tmp_path / "benchmark.jsonl", record)
    assert "tolerance: cone: plain has 0.9997, and the optimum is 1." in command("--report").out


def test_growth_compares_rounds_of_one_seed(command, solver):
    output = command("--suite growth --instances single-* --first-seed 4 --seeds 1").out
    assert "time limit 60 s" in output
    assert ["single-10000/s4", "1.50", "10", "100.00", "10.0x"] in rows(output)


def test_the_plot_has_a_profile_for_the_peers_and_for_the_ablation(command, solver, tmp_path):
    pytest.importorskip("matplotlib")
    command(f"{SITES} --ablation --plot profiles.svg")
    drawing = (tmp_path / "profiles.svg").read_text()
    assert all(word in drawing for word in ("balls, ablation", "primal-alpha", "cones"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--instances nothing", "no run fits"),
        ("--data absent", "absent does not exist"),
        ("--report", "No such file"),
        ("--time-limit 0", "above 0"),
        (f"{SITES} --results notes.txt", "not a result"),
        (f"{SITES} --results absent/results.jsonl", "No such file"),
    ],
)
def test_bad_requests_run_and_change_nothing(command, solver, tmp_path, line, message):
    (tmp_path / "notes.txt").write_text("mine")
    assert message in command(line, code=2).err
    assert solver.calls == []
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
