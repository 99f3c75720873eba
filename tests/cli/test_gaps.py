import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest

from scipplugin.cli.main import main
from scipplugin.cuts.families import FAMILIES
from scipplugin.experiments import gaps
from scipplugin.experiments.cases.generated import generated_case
from scipplugin.experiments.families import instance

MATRIX = "2,1,0\n1,2,0\n0,0,2.5\n"
# Three uncorrelated assets, as OR-Library writes them.
ASSETS = "3\n0.03 0.2\n0.01 0.2\n0.02 0.4\n1 1 1\n1 2 0\n1 3 0\n2 2 1\n2 3 0\n3 3 1\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("matrix.csv").write_text(MATRIX)
    Path("assets.txt").write_text(ASSETS)

    def run(line, code=0):
        assert main(["gaps", *line.split()]) == code
        return capfd.readouterr()

    return run


def instances(command, line):
    found = json.loads(command(f"{line} --json").out)["instances"]
    return {each["name"]: each for each in found}


def test_each_family_tightens_a_valid_bound(command):
    (found,) = instances(command, "--generate single-12 --first-seed 2").values()
    data = instance("single-12", 2)
    z = np.array(list(itertools.product((0, 1), repeat=12)))
    values = z @ data.costs - np.sqrt(z @ data.gains[0] ** 2)
    assert found["proved"]
    assert found["optimum"] == pytest.approx(values.min(), rel=1e-4)
    bigm, perspective, submodular, lifted = (
        found["isolated"][name]["gap"] for name in FAMILIES[:4]
    )
    assert tuple(found["isolated"]) == FAMILIES
    assert bigm > 2 * perspective
    assert perspective + 1e-4 > submodular > lifted - 1e-4
    assert lifted < perspective / 2
    for root in found["isolated"].values():
        assert root["bound"] == root["trace"][-1] <= values.min() + 1e-5
    assert found["plain"]["cuts"] is None
    assert found["handler"]["cuts"] > 0


def test_the_kind_of_each_file_is_recognised(command):
    model = generated_case("single-6", None, 0).build("plain", ()).model
    model.writeProblem("model.lp", verbose=False)
    model.optimize()
    found = instances(command, "model.lp matrix.csv assets.txt -k 2")
    assert {name: each["optimum"] for name, each in found.items()} == {
        "model": pytest.approx(model.getObjVal(), rel=1e-4),
        "matrix/k2": pytest.approx(3, rel=1e-4),
        "assets/k2": pytest.approx(0.02, rel=1e-4),
    }


def test_a_portfolio_is_reported_in_its_own_units(command):
    (found,) = instances(command, "assets.txt -k 2 --max-variance 0.025").values()
    assert found["optimum"] == pytest.approx(0.75 * 0.03 + 0.25 * 0.01, rel=1e-4)
    assert found["optimum"] < found["isolated"]["bigm"]["bound"] < 0.03


def test_tables_and_plot_cope_with_an_infeasible_instance(command):
    pytest.importorskip("matplotlib")
    out = command("assets.txt -k 1 -k 2 --max-variance 0.025 --plot gaps.svg").out
    rows = [line.split() for line in out.splitlines()]
    assert ["assets/k1", "infeasible", *"-" * len(FAMILIES)] in rows
    assert ["assets/k2", "0.025"] in [row[:2] for row in rows]
    assert all(word in Path("gaps.svg").read_text() for word in ("assets/k1", "+ lifted"))


def test_a_time_limit_leaves_the_optimum_unknown(command):
    out = command("--generate sites-5 --time-limit 0").out
    assert "unknown" in out
    assert out.count("time limit") >= 2


def test_parallel_steps_give_the_same_figures(command):
    serial, parallel = (
        instances(command, f"--generate single-6 --jobs {jobs}")["single-6/s0"] for jobs in (1, 2)
    )
    assert parallel["isolated"] == serial["isolated"]
    assert parallel["handler"]["value"] == serial["handler"]["value"]


def test_a_root_bound_beyond_the_optimum_is_reported(command, monkeypatch):
    monkeypatch.setattr(gaps, "root_trace", lambda model, isolated: [-math.inf, 1.0])
    assert "the root of bigm has the bound 1" in command("--generate single-4", code=1).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.lp", "absent.lp"),
        ("matrix.csv", "give -k"),
        ("assets.txt", "give -k"),
        ("matrix.csv -k 4", "k must be at most"),
        ("matrix.csv -k 2 --max-variance 1", "no mean returns"),
        ("assets.txt -k 2 --min-return nan", "min_return"),
        ("assets.txt -k 2 --standardise", "--standardise needs"),
        ("-k 2", "-k needs"),
        ("--max-variance 1", "need a file of assets"),
        ("--generate ring-5", "ring-5"),
        ("--plot gaps.txt", "must end in"),
    ],
)
def test_bad_requests_are_named(command, line, message):
    out, err = command(line, code=2)
    assert out == ""
    assert message in err.splitlines()[-1]


def test_a_public_portfolio_reaches_its_optimum(command, data_folder):
    line = f"{data_folder / 'orlib' / 'port1.txt'} -k 5 --max-variance 0.0008"
    assert instances(command, line)["port1/k5"]["optimum"] == pytest.approx(0.00549972, rel=1e-4)
