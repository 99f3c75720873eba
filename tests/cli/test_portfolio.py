import csv
import json
import multiprocessing
from contextlib import nullcontext
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import ledoit_wolf_shrinkage

from scipplugin.cli import portfolio as command_module
from scipplugin.cli.main import main
from tests.portfolio.reference import enumerated_cost

NAMES = ["=1+1", "$a_$", "\x1b[31mred", "Nestlé"]
RETURNS = pd.DataFrame(
    np.random.default_rng(1).normal([0.01, 0.02, 0.03, 0.04], [0.03, 0.04, 0.05, 0.06], (50, 4)),
    columns=NAMES,
)
# In percent, which suits the oracle's tolerances.
CASE = {"mean": 100 * RETURNS.mean(), "covariance": 1e4 * RETURNS.cov(), "k": 2}
SHORT, TWO = {"max_short": 0.5, "max_weight": 2}, {"min_holdings": 2, "min_weight": 0.2}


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
        ("--max-weight 52%", {"max_weight": 0.52}),
        ("--max-sharpe --risk-free 1%", {"max_sharpe": True, "risk_free": 1}),
        ("--min-return 4.5% --max-short 0.5 --max-weight 2", {"min_return": 4.5} | SHORT),
        ("--max-variance 1 --min-holdings 2 --min-weight 0.2", {"max_variance": 1e4} | TWO),
    ],
)
def test_flags_state_the_problem(returns, capfd, flags, arguments):
    found = as_json(capfd, f"{returns} -k 2 {flags}")
    cost = -100 * found["expected_return"] if found["max_variance"] else 1e4 * found["variance"]
    cost = -found["sharpe"] if found["max_sharpe"] else cost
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


def test_ctrl_c_on_two_processes_keeps_the_finished_points(returns, capfd, monkeypatch):
    def advance(point):
        if next(seen) == 1:
            raise KeyboardInterrupt

    seen = iter(range(99))
    monkeypatch.setattr(command_module, "progress_bar", lambda *_: nullcontext(advance))
    assert main(f"{returns} -k 2 --frontier 99 --jobs 2 --json --csv out.csv".split()) == 130
    found = json.loads(capfd.readouterr().out)
    assert found["interrupted"]
    assert 2 <= len(found["points"]) == pd.read_csv("out.csv")["portfolio"].max() < 99
    assert multiprocessing.active_children() == []


def weights_of(found):
    return {held["name"]: held["weight"] for held in found["holdings"]}


def test_annual_figures(returns, capfd):
    monthly = as_json(capfd, f"{returns} -k 2 --max-volatility 0.04")
    annual = as_json(capfd, f"{returns} -k 2 --periods-per-year 16 --max-volatility 16%")
    assert weights_of(annual) == pytest.approx(weights_of(monthly))
    assert annual["expected_return"] == pytest.approx(16 * monthly["expected_return"])
    assert annual["volatility"] == pytest.approx(0.16)
    assert "bind" not in "".join(annual["notes"] + monthly["notes"])


@pytest.mark.parametrize(
    ("flags", "notes"),
    [
        ("--max-volatility 15%", ["The cap does not bind", "add --periods-per-year"]),
        ("--min-return 0", ["The floor does not bind"]),
        ("--max-weight 30", ["--max-weight 30 means 3000%. Did you mean 30% (0.3)?"]),
        ("--max-sharpe --risk-free 2", ["Did you mean 2%", "add --periods-per-year"]),
    ],
)
def test_doubtful_figures_are_questioned(returns, capfd, flags, notes):
    assert main(f"{returns} {flags}".split()) == 0
    err = capfd.readouterr().err
    assert all(note in err for note in notes)


@pytest.mark.parametrize(
    ("index", "arguments"),
    [
        ("equal", {"track": [0.25] * 4}),
        ("Nestlé", {"track": [0, 0, 0, 1], "max_weight": [1, 1, 1, 0]}),
        ("index.csv", {"track": [0.2, 0.3, 0, 0.5]}),
    ],
)
def test_tracking(returns, capfd, index, arguments):
    pd.Series({"Nestlé": 50, "=1+1": 20, "$a_$": 30}, name="weight").to_csv("index.csv")
    found = as_json(capfd, f"{returns} -k 2 --track {index}")
    assert 1e4 * found["variance"] == pytest.approx(enumerated_cost(CASE | arguments), rel=1e-4)


def test_shrinkage(returns, capfd):
    share, sample = ledoit_wolf_shrinkage(RETURNS), CASE["covariance"].to_numpy()
    shrunk = (1 - share) * sample + share * np.trace(sample) / 4 * np.eye(4)
    found = as_json(capfd, f"{returns} -k 2 --shrink")
    assert 1e4 * found["variance"] == pytest.approx(enumerated_cost(CASE | {"covariance": shrunk}))


def test_a_covariance_with_and_without_means(returns, capfd):
    RETURNS.cov().to_csv("covariance.csv")
    RETURNS.mean()[::-1].to_csv("mean.csv")
    RETURNS.cov().assign(mean=RETURNS.mean()).to_csv("both.csv")
    expected = weights_of(as_json(capfd, f"{returns} -k 2 --max-sharpe"))
    for files in ("covariance.csv --mean mean.csv", "both.csv"):
        found = as_json(capfd, f"portfolio {files} -k 2 --max-sharpe")
        assert weights_of(found) == pytest.approx(expected)
    assert as_json(capfd, "portfolio covariance.csv -k 2")["expected_return"] is None
    assert main(["portfolio", "covariance.csv"]) == 0
    assert "nan" not in capfd.readouterr().out


def test_excluded_assets_and_a_range_of_dates(returns, capfd):
    dated = RETURNS.set_index(pd.date_range("2020-01-01", periods=50, freq="MS"))
    dated.to_csv("dated.csv")
    dated.loc["2021":"2022", NAMES[:3]].to_csv("part.csv")
    found = as_json(capfd, "portfolio dated.csv --exclude Nestlé --start 2021 --end 2022")
    assert weights_of(found) == pytest.approx(weights_of(as_json(capfd, "portfolio part.csv")))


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
        ("returns.csv --min-weight 5", "Did you mean 5% (0.05)?"),
        ("returns.csv --min-holdings 2", "give --min-weight"),
        ("returns.csv --track SPY", "neither a file"),
        ("returns.csv --track index.csv", "no returns for 'SPY'"),
        ("returns.csv --mean index.csv", "no number for '=1+1'"),
        ("returns.csv --mean three.csv", "3 numbers for 4 assets"),
        ("returns.csv --track index.csv --csv index.csv", "overwrite the file of --track"),
        ("covariance.csv --max-sharpe", "give --mean"),
        ("covariance.csv --shrink", "needs prices or returns"),
    ],
)
def test_bad_input_gives_one_line(returns, capfd, command, cause):
    Path("index.csv").write_text("name,weight\nSPY,0.5\nNestlé,0.5\n", encoding="utf-8")
    Path("three.csv").write_text("1\n2\n3\n")
    RETURNS.cov().to_csv("covariance.csv")
    assert main(["portfolio", *command.split(), "--json"]) == 2
    out, err = capfd.readouterr()
    assert out == ""
    (line,) = err.splitlines()
    assert cause in line
