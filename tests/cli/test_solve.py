import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from scipplugin.cli.display import progress
from scipplugin.cli.display.solve import result_of
from scipplugin.cli.main import main
from scipplugin.cuts.families import FAMILIES
from scipplugin.detect.strengthen import strengthen
from scipplugin.experiments.sample_model import write_sample_model
from scipplugin.files.models.read import read_model
from scipplugin.handler.root import root_bound
from tests.detect.found import optimum

SAMPLE = Path(__file__).parents[2] / "instances" / "portfolio20.lp"
SMALL = """Maximize
 3 x + 2 y
Subject To
 ball: [ x^2 + y^2 ] <= 4
 x - 5 u <= 0
 y - 5 v <= 0
 u + v <= 1
 {row}
Binary
 u v
End
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.lp").write_text(SMALL.format(row=""))
    shutil.copy(SAMPLE, "sample.lp")


@pytest.fixture
def solve(capfd):
    def run(*words):
        assert main(["solve", *map(str, words), "--json"]) == 0
        return json.loads(capfd.readouterr().out)

    return run


def test_the_text_has_the_report_and_the_result(capfd):
    assert main(["solve", "small.lp"]) == 0
    out, err = capfd.readouterr()
    assert "strengthened ball: sum of squares at most 4; 2 of 2 variables switched" in out
    assert "Status:    optimal" in out
    assert float(out.split("Objective:")[1].split()[0]) == pytest.approx(6, rel=1e-4)
    assert "presolving" not in out
    assert not err


def test_the_log_never_spoils_the_json(capfd):
    assert main(["solve", "small.lp", "--log", "--json"]) == 0
    out, err = capfd.readouterr()
    result = json.loads(out)
    assert "presolving" in err
    assert (result["status"], result["skipped"]) == ("optimal", [])
    assert result["solution"] == pytest.approx({"x": 2, "u": 1}, rel=1e-4)
    assert result["strengthened"][0].keys() == {
        *("name", "variables", "switched", "substituted", "separable", "budget", "cuts")
    }


def test_no_solve_has_the_same_keys(solve):
    solved, unsolved = solve("small.lp", "--cuts", "none"), solve("small.lp", "--no-solve")
    assert solved.keys() == unsolved.keys()
    assert (solved["strengthened"], unsolved["status"]) == ([], None)


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (SMALL.format(row="x + y >= 2.5"), "infeasible"),
        ("Maximize\n x\nSubject To\n x - y <= 1\nEnd\n", "unbounded"),
    ],
)
def test_without_an_optimum_no_solution_is_written(capfd, text, status):
    Path("other.lp").write_text(text)
    assert main(["solve", "other.lp", "--write-solution", "best.sol", "--json"]) == 0
    out, err = capfd.readouterr()
    assert (json.loads(out)["status"], json.loads(out)["objective"]) == (status, None)
    assert "no solution to write" in err
    assert not Path("best.sol").exists()


def test_a_written_solution_is_feasible_for_plain_scip(solve):
    result = solve("sample.lp", "--write-solution", "best.sol")
    model = read_model("sample.lp")
    solution = model.readSolFile("best.sol")
    assert model.checkSol(solution, original=True)
    assert model.getSolObjVal(solution) == pytest.approx(result["objective"])
    assert result["objective"] == pytest.approx(0.3475675, rel=1e-4)


def test_a_tiny_value_of_the_solution_is_kept(solve):
    text = SMALL.format(row="x + y = 1").replace("Maximize\n 3 x + 2 y", "Minimize\n t")
    risk = "2e-10 x^2 + 3e-10 y^2 ] - t <= 0"
    Path("daily.lp").write_text(text.replace("x^2 + y^2 ] <= 4", risk))
    result = solve("daily.lp", "--write-solution", "best.sol")
    written = dict(line.split()[:2] for line in Path("best.sol").read_text().splitlines()[1:])
    assert float(written["t"]) == result["solution"]["t"] == pytest.approx(2e-10, rel=1e-4, abs=0)


def test_a_written_model_has_the_gain_of_the_nonnegative_split(solve, data_folder):
    path, published = data_folder / "models" / "classical_50_0.lp", -0.0907414
    gaps = []
    for cuts in ("bigm,perspective", "bigm,perspective,nonnegative"):
        solve(path, "--cuts", cuts, "--write-model", "out.lp", "--no-solve")
        gaps.append(published - root_bound(read_model("out.lp"), isolated=True))
    assert 0 < gaps[1] < 0.2 * gaps[0]


def test_the_nodes_of_the_search_are_counted_and_shown(solve, capfd, monkeypatch):
    result = solve("sample.lp")
    assert result["nodes"] > 1
    assert result["strengthened"][0]["cuts"].keys() == {*FAMILIES, "gradient"}
    monkeypatch.setattr(progress, "LOG_INTERVAL", 0)
    assert main(["solve", "sample.lp"]) == 0
    out, err = capfd.readouterr()
    assert f"{result['nodes']} nodes" in out
    assert "node" in err


def test_a_limit_that_is_reached_within_the_gap_is_optimal():
    model = read_model("sample.lp")
    model.setParam("limits/nodes", 1)
    model.optimize()
    assert result_of(model).status == "node_limit"
    model.setParam("limits/gap", 2 * model.getGap())
    assert result_of(model).status == "optimal"


@pytest.mark.parametrize("name", ["tiny.lp", "tiny.mps"])
def test_tiny_quadratic_terms_are_read_and_written(solve, name):
    text = SMALL.format(row="").replace("x^2 + y^2 ] <= 4", "1e-12 x^2 + 1e-12 y^2 ] <= 4e-12")
    Path("given.lp").write_text(text)
    assert solve("given.lp", "--write-model", name)["objective"] == pytest.approx(6, rel=1e-4)
    assert solve(name)["objective"] == pytest.approx(6, rel=1e-4)


def test_a_tiny_linear_term_is_a_warning_if_it_may_matter(capfd):
    for row, count in (("x + 1e-17 y <= 9", 0), ("cap: 1e-10 x + 1e-10 y <= 1e-10", 1)):
        Path("tiny.lp").write_text(SMALL.format(row=row))
        assert main(["solve", "tiny.lp"]) == 0
        assert (
            capfd.readouterr().err.count("in 'cap' for zero; multiply that row by 1e+10") == count
        )


def test_a_warning_about_units_is_one_line(capfd):
    text = SMALL.format(row="").replace("<= 4", "<= 4e-16").replace("- 5", "- 5e-8")
    Path("units.lp").write_text(text)
    assert main(["solve", "units.lp", "--write-model", "out.lp"]) == 0
    (line,) = capfd.readouterr().err.splitlines()
    assert line.startswith("scipplugin solve: warning:")
    assert "'x'" in line


def test_a_failure_of_the_solver_is_one_line(capfd, monkeypatch):
    def fail(model):
        raise RuntimeError("SCIP's LP solver failed.\nChoose other units")

    monkeypatch.setattr("scipplugin.cli.solve.optimize", fail)
    assert main(["solve", "small.lp"]) == 2
    assert capfd.readouterr().err.splitlines() == [
        "scipplugin solve: error: SCIP's LP solver failed. Choose other units"
    ]


def test_flags_override_settings_and_settings_override_defaults(solve):
    Path("stop.set").write_text("limits/time = 0\n")
    assert solve("small.lp", "--settings", "stop.set")["status"] == "time_limit"
    assert solve("small.lp", "--settings", "stop.set", "--time-limit", 60)["status"] == "optimal"
    Path("loose.set").write_text("limits/gap = 10\nlimits/nodes = 1\n")
    plain = ("sample.lp", "--cuts", "none", "--settings", "loose.set")
    assert solve(*plain)["status"] == "optimal"
    assert solve(*plain, "--gap", 1e-4)["status"] == "node_limit"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.lp"], "missing.lp: no such file"),
        (["small.lp", "--settings", "missing.set"], "missing.set: no such file"),
        (["small.lp", "--write-model", "./small.lp"], "would overwrite the model"),
        (["small.lp", "--write-model", "alias.lp"], "would overwrite the model"),
        (["small.lp", "--write-solution", "small.lp"], "would overwrite the model"),
        (["small.lp", "--write-model", "a.lp", "--write-solution", "a.lp"], "would overwrite"),
        (["small.lp", "--write-solution", "nowhere/a.sol"], "its folder is missing"),
        (["small.lp", "--write-solution", "."], "Is a directory"),
        (["small.lp", "--write-model", "a.txt"], "must end in .lp"),
    ],
)
def test_bad_input_stops_before_the_solve(capfd, words, message):
    Path("alias.lp").symlink_to("small.lp")
    assert main(["solve", *words]) == 2
    out, err = capfd.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err
    assert Path("small.lp").read_text() == SMALL.format(row="")


def test_semicontinuous_variables_are_not_lost_in_writing(capfd):
    Path("semi.lp").write_text(SMALL.format(row="\nBounds\n 1 <= y <= 2\nSemi-Continuous\n y"))
    assert main(["solve", "semi.lp", "--write-model", "out.mps"]) == 2
    assert "would be lost" in capfd.readouterr().err
    assert not Path("out.mps").exists()


@pytest.mark.parametrize("name", ["out.lp", "out.mps"])
def test_a_written_model_keeps_the_optimum_and_the_gain_at_the_root(solve, name):
    result = solve("sample.lp", "--write-model", name)
    model = read_model("sample.lp")
    plain = root_bound(model)
    strengthen(model)
    ours, written = root_bound(model), root_bound(read_model(name))
    assert result["cuts_written"] > 0
    assert plain - written >= 0.9 * (plain - ours) > 0
    assert optimum(read_model(name)) == pytest.approx(result["objective"], rel=2e-4)


@pytest.mark.parametrize("name", ["pyomo.lp", "pyomo.mps", "pyomo.nl"])
@pytest.mark.parametrize("place", ["constraint", "objective"])
def test_the_route_from_pyomo(solve, name, place):
    pyo = pytest.importorskip("pyomo.environ")
    target = np.array([3.0, -4.0, 1.0, 2.0])
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(range(4)), pyo.Var(range(4), domain=pyo.Binary)
    m.up = pyo.Constraint(range(4), rule=lambda m, i: m.x[i] <= 10 * m.z[i])
    m.down = pyo.Constraint(range(4), rule=lambda m, i: m.x[i] >= -10 * m.z[i])
    m.count = pyo.Constraint(expr=sum(m.z.values()) <= 2)
    if place == "constraint":
        m.ball = pyo.Constraint(expr=sum((2 * x) ** 2 for x in m.x.values()) <= 4)
        m.cost = pyo.Objective(expr=10 - sum(target[i] * m.x[i] for i in range(4)))
    else:
        m.cost = pyo.Objective(expr=sum((m.x[i] - target[i]) ** 2 for i in range(4)))
    m.write(name, io_options={"symbolic_solver_labels": True})

    result = solve(name, "--write-model", "strong.lp")

    assert [entry["switched"] for entry in result["strengthened"]] == [4]
    assert result["objective"] == pytest.approx(5, rel=2e-4)
    assert optimum(read_model("strong.lp")) == pytest.approx(5, rel=2e-4)


def test_the_sample_is_what_its_generator_writes(tmp_path):
    write_sample_model(tmp_path)
    assert (tmp_path / SAMPLE.name).read_text() == SAMPLE.read_text()


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("classical_20_0.lp", -0.0822952),
        ("robust_20_0.lp", -0.0797849),
        ("meanvarx.mps", 14.369232),
        ("meanvarxsc.lp", 14.369232),
    ],
)
def test_published_optima(solve, data_folder, name, published):
    result = solve(data_folder / "models" / name, "--gap", 1e-5)
    assert (result["status"], result["objective"]) == (
        "optimal",
        pytest.approx(published, rel=1e-4),
    )
