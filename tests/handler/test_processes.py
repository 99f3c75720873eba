"""Cases that could crash or leak, each in a process of its own."""

import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

PRELUDE = """
import gc, math
from tests.handler.models import KINDS, small, solved_value
def check(built): assert math.isclose(built.model.getObjVal(), built.optimum(), rel_tol=1e-5)
"""
SCRIPTS = {
    "dropped, freed and left at exit": """
        def work(kind):
            built = small(kind)
            built.model.optimize()
            check(built)
            return built
        for kind in KINDS:
            attached = work(kind).attached
            gc.collect()
            assert attached.statistics.seconds > 0 and attached.error is None
            attached.remove()
            work(kind).model.free()
            small(kind).model.free()
        alive = [work(kind) for kind in KINDS] + [small()]
        alive[-1].model.presolve()
    """,
    "collected in a cycle, in the middle of presolve": """
        for kind in KINDS:
            built = small(kind)
            built.model.data = built
            built.model.setParam("limits/time", 0)
            built.model.optimize()
        del built
        gc.collect()
    """,
    "two models in turn": """
        models = [small(kind, seed=3, n=12) for kind in KINDS]
        for nodes in (1, 2, -1):
            for built in models:
                built.model.setParam("limits/nodes", nodes)
                built.model.optimize()
        for built in models:
            check(built)
    """,
    "concurrent": """
        for kind in KINDS:
            built = small(kind, n=5)
            built.model.setParams({"parallel/minnthreads": 2, "parallel/maxnthreads": 2})
            built.model.solveConcurrent()
            check(built)
    """,
    "restarts and re-solves with auxiliary variables": """
        built = small("matrix without search", cuts=["perspective"])
        built.model.setParam("limits/autorestartnodes", 1)
        for _ in range(4):
            built.model.optimize()
            check(built)
            built.model.freeTransform()
    """,
    "200 models in flat memory": """
        from scipplugin.experiments.machine import peak_megabytes
        gc.disable()
        for number in range(200):
            solved_value(small(KINDS[number % 3], n=4, k=2).model)
            if number == 40:
                early = peak_megabytes()
        assert early is None or peak_megabytes() < early + 10, (early, peak_megabytes())
    """,
    "Ctrl-C still works after a failed solve": """
        import os, signal, sys
        from scipplugin.handler import guard
        from scipplugin.handler.run import loop as run
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        run.Run.separate = lambda self: 1 / 0
        try:
            guard.optimize(small("ball without search").model)
        except ZeroDivisionError:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                sys.exit(0)
        sys.exit(1)
    """,
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_it_ends_cleanly_and_silently(name):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(SCRIPTS[name])]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=Path(__file__).parents[2], timeout=200
    )
    assert (done.returncode, done.stderr) == (0, "")
