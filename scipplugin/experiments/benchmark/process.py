"""One solve in a process of its own, so that a crash loses nothing else and memory is its own.

The process is a plain subprocess because Dask's workers may not start `multiprocessing` ones.
"""

from __future__ import annotations

import gc
import importlib
import os
import pickle
import signal
import subprocess
import sys
from dataclasses import replace

from scipplugin._compiled import SWITCH
from scipplugin.experiments.benchmark.peers import PEERS, solve_with_peer
from scipplugin.experiments.cases.base import (
    ATTACHED,
    HANDLER,
    PLAIN,
    Case,
    Limits,
    Method,
    Outcome,
)
from scipplugin.experiments.cases.portfolios import random_portfolio
from scipplugin.experiments.machine import peak_megabytes

# A process is stopped when it has run for twice its limit and this long.
GRACE_SECONDS = 15.0

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_LAZY_MODULES = ("numpy.ma", "numpy.random", "threadpoolctl")
_WARM_UP_SECONDS = 0.5
_INTERRUPTED = 130


def solve_apart(case: Case, method: Method, limits: Limits) -> Outcome:
    """Solve in a new process with one thread. Its failure is an outcome, not an exception."""
    patience = 2 * limits.seconds + GRACE_SECONDS
    environment = os.environ | dict.fromkeys(_THREAD_COUNTS, "1")
    # The process must import the same copy of the package as this one.
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    if not method.compiled:
        environment[SWITCH] = "1"
    try:
        done = subprocess.run(
            [sys.executable, "-m", __name__],
            input=pickle.dumps((case, method, limits)),
            capture_output=True,
            env=environment,
            timeout=min(patience, 1e6),
        )
    except subprocess.TimeoutExpired:
        return Outcome("overrun", message=f"stopped after {patience:g} s")
    if done.returncode in (_INTERRUPTED, -signal.SIGINT):
        raise KeyboardInterrupt
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return Outcome("failed", message=f"exit code {done.returncode}: {last_line}".rstrip(": "))
    return pickle.loads(done.stdout)


def _warm_up(case: Case, method: Method, limits: Limits) -> None:
    """Solve a tiny model first: loading code would outweigh a solve of milliseconds."""
    for module in _LAZY_MODULES:
        importlib.import_module(module)
    tiny, limits = random_portfolio(6, 2, 0), Limits(_WARM_UP_SECONDS, limits.gap)
    if method.form in PEERS:
        solve_with_peer(method.form, tiny, limits)
        return
    form = method if method.form in (HANDLER, ATTACHED) else Method(PLAIN)
    (case.miniature() or tiny).solve(form, limits)
    if method.form == HANDLER:
        tiny.solve(replace(method, form=ATTACHED), limits)
    gc.collect()
    gc.freeze()  # Or a pass over all that was imported falls into some runs and not into others.


def _serve() -> int:
    # A pool's worker ignores Ctrl-C, and would pass that on to a solve that outlives it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Solvers print to the descriptor itself, and must not mix their words into the answer.
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    case, method, limits = pickle.load(sys.stdin.buffer)
    try:
        _warm_up(case, method, limits)
        if method.form in PEERS:
            outcome = solve_with_peer(method.form, case, limits)
        else:
            outcome = replace(case.solve(method, limits), megabytes=peak_megabytes())
    except KeyboardInterrupt:
        return _INTERRUPTED
    with answer:
        pickle.dump(outcome, answer)
    return 0


if __name__ == "__main__":
    sys.exit(_serve())
