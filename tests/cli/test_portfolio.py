import csv
import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from scipplugin.cli.main import main
from tests.portfolio.reference import enumerated_cost

NAMES = ["=1+1", "$a_$", "\x1b[31mred", "Nestlé"]
RETURNS = pd.DataFrame(
    np.random.default_rng(1).normal([0.01, 0.02, 0.03, 0.04], [0.03, 0.04, 0.05, 0.06], (50, 4)),
    columns=NAMES,
)
# In percent, which suits the oracle's tolerances.
CASE = {"mean": 100 * RETURNS.mean(), "covariance": 1e4 * RETURNS.cov(), "k": 2}


@pytest.fixture
def returns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RETURNS.to_csv("returns.csv")
    return "portfolio returns.csv"


def as_json(capfd, command):
    assert main([*command.split(), "--json"]) == 0
    return json.loads(capfd.readouterr().out)


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("", {}),
        ("--max-variance 0.0012", {"max_variance": 12}),
        ("--max-volatility 0.04", {"max_variance": 16}),
        ("--min-return 0.02", {"min_return": 2}),
        ("--min-weight 0.45", {"min_weight": 0.45}),
        ("--max-weight 0.52", {"max_weight": 0.52}),
    ],
)
def test_flags_state_the_problem(returns, capfd, flags, arguments):
    found = as_json(capfd, f"{returns} -k 2 {flags}")
    cost = -100 * found["expected_return"] if found["max_variance"] else 1e4 * found["variance"]
    assert cost == pytest.approx(enumerated_cost(CASE | arguments), rel=1e-4)
    assert (found["status"], found["format_version"]) == ("optimal", 1)
    portfolio = sum(RETURNS[held["name"]] * held["weight"] for held in found["holdings"])
    assert portfolio.std() == pytest.approx(found["volatility"])
    assert any("Used all 50 rows" in note for note in found["notes"])


@pytest.mark.parametrize("aim", ["", "--frontier 3"])
def test_names_stay_text(returns, capfd, aim):
    assert main(f"{returns} {aim} --csv out.csv --plot out.svg".split()) == 0
    out, err = capfd.readouterr()
    assert "\x1b" not in out + err
    assert "optimal" in out
    assert "note: Read as returns of 4 assets" in err
    with open("out.csv", encoding="utf-8", newline="") as file:
        first = [row for row in csv.DictReader(file) if row["portfolio"] == "1"]
    assert {row["asset"] for row in first} == {"'=1+1", "$a_$", "\\x1b[31mred", "Nestlé"}
    assert sum(float(row["weight"]) for row in first) == pytest.approx(1)
    builder = ElementTree.TreeBuilder(insert_comments=True)
    drawing = ElementTree.parse("out.svg", ElementTree.XMLParser(target=builder))
    texts = {node.text.strip() for node in drawing.iter(ElementTree.Comment)}
    assert {"$a_$", "\\x1b[31mred", "no limit on holdings, no buy-in"} <= texts


def test_a_frontier_on_two_processes(returns, capfd):
    found = as_json(capfd, f"{returns} -k 2 --frontier 3 --jobs 2")
    floors = [point["min_return"] for point in found["points"]]
    assert floors == pytest.approx(np.linspace(floors[0], RETURNS.mean().max(), 3))
    expected = enumerated_cost(CASE | {"min_return": 100 * floors[1]})
    assert 1e4 * found["points"][1]["variance"] == pytest.approx(expected, rel=1e-4)
    assert min(found["unlimited_variances"]) < found["points"][0]["variance"]


def test_an_infeasible_request(returns, capfd, tmp_path):
    (tmp_path / "out.csv").write_text("old")
    assert main(f"{returns} --min-return 1 --csv out.csv".split()) == 0
    out, err = capfd.readouterr()
    assert "infeasible" in out
    assert "the most attainable is" in out
    assert "no portfolio to write" in err
    assert (tmp_path / "out.csv").read_text() == "old"
    found = as_json(capfd, f"{returns} --min-return 1")
    assert found["attainable"] == pytest.approx(RETURNS.mean().max())
    assert (found["holdings"], found["variance"]) == ([], None)


def test_flags_override_what_an_instance_gives(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    files = {"txt": "2\n1 0\n2 0\n", "mat": "2\n1 0\n0 9\n", "rho": "1.4", "bds": ".2 .9\n.3 .9\n"}
    for suffix, text in files.items():
        (tmp_path / f"two.{suffix}").write_text(text)
    for flags, expected in [
        ("", 1.4),
        ("--min-return 0", 1.3),
        ("--min-return 0 --min-weight 0", 1.1),
        ("--max-variance 99", 1.8),
    ]:
        found = as_json(capfd, f"portfolio two.txt {flags}")
        assert found["expected_return"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("absent.csv", "absent.csv: no such file"),
        ("returns.csv --input prices", "prices must be positive"),
        ("returns.csv --csv returns.csv", "would overwrite the input"),
        ("returns.csv --csv absent/out.csv", "folder is missing"),
        ("returns.csv --plot out.gif", "must end in"),
        ("returns.csv --frontier 1", "at least 2"),
        ("returns.csv --jobs 2", "--frontier"),
        ("returns.csv --min-return nan", "must be finite"),
        ("returns.csv --min-weight 0.6 --max-weight 0.5", "exceeds"),
    ],
)
def test_bad_input_gives_one_line(returns, capfd, command, cause):
    assert main(["portfolio", *command.split(), "--json"]) == 2
    out, err = capfd.readouterr()
    assert out == ""
    (line,) = err.splitlines()
    assert cause in line
