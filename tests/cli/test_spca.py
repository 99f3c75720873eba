import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from scipplugin.cli import pca_study
from scipplugin.cli.main import INTERRUPTED, main, run_script
from scipplugin.pca import series as pca_series
from tests.pca.reference import best_variance

NAMES = ["=1+1", "$a_$", "\x1b[31mred", "Nestlé", "e", "f", "g"]
RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(RNG.normal(size=(30, 7)) @ RNG.normal(size=(7, 7)), columns=NAMES)
COVARIANCE, CORRELATION = FRAME.cov().to_numpy(), FRAME.corr().to_numpy()


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("data.csv", index=False)
    FRAME.assign(flat=1.0).corr().to_csv("matrix.csv")


def as_json(capfd, command):
    assert main(["spca", *command.split(), "--json"]) == 0
    return json.loads(capfd.readouterr().out)


@pytest.mark.parametrize(
    ("source", "matrix"),
    [
        ("data.csv", COVARIANCE),
        ("data.csv --standardise", CORRELATION),
        ("matrix.csv", CORRELATION),
    ],
)
def test_the_best_component(capfd, source, matrix):
    found = as_json(capfd, f"{source} -k 3")
    loadings = np.array(found["loadings"][:7])
    assert found["variance"] == pytest.approx(best_variance(matrix, 3))
    assert found["variance"] == pytest.approx(loadings @ matrix @ loadings)
    assert found["share"] == pytest.approx(found["variance"] / matrix.trace())
    assert found["support_names"] == [NAMES[i] for i in np.flatnonzero(loadings)]
    assert (found["status"], found["format_version"]) == ("optimal", 1)
    assert 0 <= found["gap"] <= 1e-4


def test_the_text_has_inert_names_the_share_and_the_gap(capfd):
    assert main(["spca", "matrix.csv", "-k", "7"]) == 0
    printed = capfd.readouterr()
    assert "\\x1b[31mred" in printed.out
    assert "\x1b" not in printed.out
    assert f"{np.linalg.eigvalsh(CORRELATION)[-1] / 7:.2%}" in printed.out
    assert "optimal" in printed.out
    assert "warning: dropped constant variables: flat" in printed.err


def test_forced_and_excluded_names(capfd):
    found = as_json(capfd, "data.csv -k 3 --force e --force f --exclude Nestlé")
    best = best_variance(COVARIANCE, 3, lambda z: z[:, 4] + z[:, 5] - z[:, 3] == 2)
    assert found["variance"] == pytest.approx(best)


@pytest.mark.parametrize(
    ("flags", "key", "ks"),
    [
        ("-k 3,2", "components", [3, 2]),
        ("-k 2 --components 3", "components", [2, 2, 2]),
        ("-k 3 --path", "path", [1, 2, 3]),
        ("-k 3 --path --force e --force f", "path", [2, 3]),
        ("-k 2-3,6 --path --jobs 2", "path", [2, 3, 6]),
    ],
)
def test_series(capfd, flags, key, ks):
    found = as_json(capfd, f"data.csv {flags}")[key]
    assert [len(entry["support"]) for entry in found] == ks


@pytest.mark.parametrize("flags", ["-k 7", "-k 7 --path", "-k 1 --components 7"])
def test_names_stay_text_in_the_plot_and_the_csv_file(flags, monkeypatch):
    monkeypatch.setitem(pytest.importorskip("matplotlib").rcParams, "svg.fonttype", "none")
    assert main(f"spca data.csv {flags} --plot out.svg --csv out.csv".split()) == 0
    assert {"$a_$", "\\x1b[31mred"} <= set(ElementTree.parse("out.svg").getroot().itertext())
    with open("out.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    assert rows[0][0] == "'=1+1"
    assert np.linalg.norm(np.array(rows)[:, 1:].astype(float), axis=0) == pytest.approx(1)


@pytest.mark.parametrize(("suffix", "read"), [("xlsx", pd.read_excel), ("csv.gz", pd.read_csv)])
def test_scores_and_loadings_are_in_the_format_of_their_name(capfd, suffix, read):
    FRAME.rename(index="s{}".format).T.to_csv("wide.csv")
    flags = f"--transpose --standardise --scores s.{suffix} --csv l.{suffix}"
    found = as_json(capfd, f"wide.csv -k 3,2 {flags}")["components"]
    scores, loadings = (read(f"{name}.{suffix}", index_col=0) for name in "sl")
    assert list(scores.index) == [f"s{i}" for i in range(30)]
    standard = ((FRAME - FRAME.mean()) / FRAME.std()).to_numpy()
    assert scores.to_numpy() == pytest.approx(standard @ loadings.to_numpy())
    assert scores["component 1"].var() == pytest.approx(found[0]["variance"])


def test_a_time_limit_still_gives_a_component(capfd):
    found = as_json(capfd, "data.csv -k 3 --time-limit 0")
    assert found["status"] == "time_limit"
    assert found["variance"] <= best_variance(COVARIANCE, 3) * (1 + 1e-12) <= found["bound"]


def test_ctrl_c_on_a_path_prints_what_was_reached(capfd, monkeypatch):
    solve = pca_series.solve_problem
    monkeypatch.setattr(
        pca_series, "solve_problem", lambda *a, **k: replace(solve(*a, **k), status="interrupted")
    )
    assert main(["spca", "data.csv", "-k", "4", "--path", "--json"]) == INTERRUPTED
    assert [entry["k"] for entry in json.loads(capfd.readouterr().out)["path"]] == [1]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("data.csv -k 8", "k must be at most the number of variables, 7"),
        ("data.csv -k 2 --force nobody", "no variable has that name"),
        ("data.csv -k 2 --jobs 2", "--path"),
        ("data.csv -k 2 --csv data.csv", "would overwrite the input"),
        ("data.csv -k 2 --plot out.gif", "must end in"),
        ("data.csv -k 2 --csv out.xls", "end the name in .csv or .xlsx"),
        ("data.csv -k 2 --force e --exclude e", "both name 'e'"),
        ("matrix.csv -k 2 --scores out.csv", "needs observations"),
        ("absent.csv -k 2", "absent.csv"),
    ],
)
def test_errors_end_in_one_line(capfd, command, message):
    assert main(["spca", *command.split()]) == 2
    printed = capfd.readouterr()
    assert message in printed.err.splitlines()[-1]
    assert not printed.out


@pytest.mark.parametrize("k", ["0", "2.5", "3-1", "2-", "1-99999999999", ""])
def test_a_bad_k_is_refused(capfd, k):
    with pytest.raises(SystemExit):
        main(["spca", "data.csv", "-k", k])
    assert "argument -k: must be a whole number" in capfd.readouterr().err


def test_the_study_agrees_with_plain_scip(capfd):
    assert run_script(pca_study, ["--generate", "spiked-4", "-k", "2", "--json"]) == 0
    (found,) = json.loads(capfd.readouterr().out)["instances"]
    assert [run["status"] for run in found["runs"]] == ["optimal"] * 4
    value = found["runs"][0]["value"]
    assert [run["value"] for run in found["runs"]] == pytest.approx([value] * 4, rel=2e-4)
    assert min(found["root_bounds"].values()) >= value * (1 - 1e-6)


def test_the_study_reads_files(capfd):
    assert run_script(pca_study, ["matrix.csv", "-k", "3", "--no-baselines"]) == 0
    printed = capfd.readouterr().out
    assert f"{best_variance(CORRELATION, 3):.6g}" in printed
    assert "eigenvalue test" in printed
    assert "plain SCIP" not in printed
