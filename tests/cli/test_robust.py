import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scipplugin.cli import robust_study
from scipplugin.cli.main import main, run_script
from tests.robust.reference import all_scenarios, counterpart_value, robust_value

SAMPLE = Path(__file__).parents[2] / "instances" / "robust.csv"
COMMAND = ["robust", str(SAMPLE), "--budget", "4", "-k", "3"]


@pytest.fixture
def table():
    return pd.read_csv(SAMPLE)


@pytest.mark.parametrize("method", ["budgeted", "ellipsoidal", "perspective"])
def test_json_holds_the_counterparts_optimum(method, table, capsys):
    assert main([*COMMAND, "--method", method, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    data = (table["cost"].to_numpy(), table["scale"].to_numpy(), 4)
    expected = counterpart_value(method, *data, np.ones((1, 16)), [3])
    assert report["objective"] == pytest.approx(expected, abs=1e-6)
    holdings = report["holdings"]
    assert sum(h["weight"] * h["worst_cost"] for h in holdings) == pytest.approx(
        report["worst_case"]
    )
    weights = dict(zip(table["name"], report["weights"], strict=True))
    assert {h["name"]: h["weight"] for h in holdings} == {n: w for n, w in weights.items() if w}


def test_event_rules_choose_the_exact_method(table, capsys):
    rules = ["--event-budget", "4.5", "--group-limit", "finance=2", "--group-limit", "1"]
    assert main([*COMMAND, *rules, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    groups = [table["group"] == group for group in ("energy", "finance", "health", "industry")]
    usage = np.array([np.ones(16), table["event_cost"], *groups])
    scenarios = all_scenarios(usage, [3, 4.5, 1, 2, 1, 1])
    expected = robust_value(table["cost"].to_numpy(), table["scale"].to_numpy(), 4, scenarios)
    assert (report["method"], report["status"]) == ("exact", "optimal")
    assert (report["bound"], report["worst_case"]) == pytest.approx((expected, expected), rel=1e-4)


def test_text_names_holdings_and_columns_that_had_no_effect(capsys):
    assert main([*COMMAND, "--event-budget", "4"]) == 0
    printed = capsys.readouterr()
    assert "asset02" in printed.out
    assert printed.out.split("conservatism")[1].split()[0].endswith("%")
    assert "no effect without --group-limit" in printed.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--group-limit", "1", "--method", "budgeted"], "need --method exact"),
        (["--group-limit", "mining=1"], "there is no group 'mining', only 'energy'"),
    ],
)
def test_bad_requests_are_explained(flags, message, capsys):
    assert main([*COMMAND, *flags]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flag", "column"), [("event-budget", "event_cost"), ("group-limit", "group")]
)
def test_a_rule_needs_its_column(flag, column, tmp_path, capsys):
    (tmp_path / "bare.csv").write_text("cost,scale\n1,2\n3,4\n")
    assert main(["robust", str(tmp_path / "bare.csv"), "-b", "1", f"--{flag}", "1"]) == 2
    assert f"needs a column '{column}'" in capsys.readouterr().err


def test_the_study_prints_a_table_or_json_and_draws_each_panel(tmp_path, capsys):
    small = ["-n", "8", "-k", "2", "3", "-b", "5", "--seeds", "1"]
    assert run_script(robust_study, [*small, "--plot", str(tmp_path / "study.svg")]) == 0
    assert "Of 2 instances, the perspective method has the best worst case on 2" in (
        capsys.readouterr().out
    )
    assert "k = 3, b = 5" in (tmp_path / "study.svg").read_text()
    assert run_script(robust_study, [*small, "--json"]) == 0
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert len(runs) == 6
    assert [run["bound"] for run in runs] == pytest.approx(
        [r["by_sorting"] for r in runs], rel=1e-5
    )
