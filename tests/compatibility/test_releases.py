"""What a release offered still works, and what it wrote still opens. See `record.py`."""

import json
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import scipplugin
from scipplugin import _moved
from scipplugin.cli import benchmark
from scipplugin.cli.main import run_script
from tests.compatibility import record

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/objects.pickle"))

pytestmark = [
    pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name),
    pytest.mark.filterwarnings("ignore:Trying to unpickle estimator"),
]


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def lost(before, now):
    missing = {key: set(facts) - set(now.get(key, ())) for key, facts in before.items()}
    return {key: facts for key, facts in missing.items() if facts}


def test_no_name_argument_or_member_is_lost(release):
    now = record.python_interface()
    now["add_indicator_ball()"].append("budget=1.0")  # None stands for it, as in the README.
    assert lost(recorded(release, "python"), now) == {}


def test_no_flag_is_lost(release):
    assert lost(recorded(release, "flags"), record.flags()) == {}


def test_no_json_key_is_lost(release, tmp_path, monkeypatch):
    monkeypatch.chdir(HERE.parents[1])
    before = recorded(release, "keys")
    calls = [call for call in record.JSON_CALLS if call in before]
    assert len(calls) == len(before)
    assert lost(before, {call: record.json_keys(call, tmp_path) for call in calls}) == {}


def test_pickles_give_the_same_numbers(release):
    objects = pickle.loads((release / "objects.pickle").read_bytes())
    # What was opened can be stored again.
    for opened in objects, pickle.loads(pickle.dumps(objects)):
        now = record.numbers(opened)
        for name, value in recorded(release, "numbers").items():
            np.testing.assert_allclose(now[name], value, rtol=1e-6, atol=1e-9, err_msg=name)
        assert all(str(thing) and repr(thing) for thing in opened.values())
        assert all(thing is getattr(scipplugin, thing.__name__) for thing in opened["names"])


def test_opened_objects_can_be_used(release):
    objects = pickle.loads((release / "objects.pickle").read_bytes())
    assert objects["unfitted"].fit(record.DATA).components_.shape == (1, 5)
    result = scipplugin.sparse_portfolio(np.ones(5), objects["factors"], 2)
    assert result.variance == pytest.approx(
        result.weights @ objects["factors"].dense() @ result.weights
    )


def test_a_process_that_has_imported_nothing_opens_a_former_module(release):
    words = (word for _, word, _ in pickletools.genops((release / "objects.pickle").read_bytes()))
    assert {f"scipplugin.{name}" for name in _moved.MOVED if name != "problems"} <= set(words)
    package = Path(scipplugin.__file__).parent
    assert not any((package / f"{name.replace('.', '/')}.py").exists() for name in _moved.MOVED)
    # A pickle of the class alone, so that nothing before it imports the package.
    program = (
        "import pickle;"
        r"print(pickle.loads(b'cscipplugin.problems.solving\nProgress\n.').__name__)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("Progress\n", "")


def test_benchmark_results_are_reported(release, capsys):
    words = ["--report", "--json", "--results", str(release / "results.jsonl")]
    assert run_script(benchmark, words) == 0
    (run,) = json.loads(capsys.readouterr().out)["runs"]
    stored = json.loads((release / "results.jsonl").read_text())
    del stored["format_version"]
    assert stored.items() <= run.items()
