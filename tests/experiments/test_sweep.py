import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from scipplugin.experiments.sweep import open_executor, sweep


def test_without_an_executor_tasks_run_in_order():
    seen = []
    assert sweep(math.sqrt, iter([9, 1, 4]), on_done=seen.append) == seen == [3, 1, 2]


def test_results_are_reported_when_ready_and_returned_in_order():
    reported, seen = threading.Event(), []

    def wait_if_first(task):
        assert task == "second" or reported.wait(30)
        return task

    def on_done(result):
        seen.append(result)
        reported.set()

    with ThreadPoolExecutor(2) as executor:
        assert sweep(wait_if_first, ["first", "second"], executor, on_done) == ["first", "second"]
    assert seen == ["second", "first"]


def test_an_error_cancels_what_has_not_started():
    raised, started = threading.Event(), []

    def fail_first(task):
        started.append(task)
        if task == 0:
            raise ValueError("bad task")
        raised.wait(30)

    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(ValueError, match="bad task"):
            sweep(fail_first, range(10), executor)
        raised.set()
    assert len(started) <= 2


def test_a_pool_gives_results_and_reports_a_dead_worker():
    with open_executor(jobs=2) as executor:
        assert sweep(math.sqrt, [9, 1, 4], executor) == [3, 1, 2]
        with pytest.raises(ChildProcessError, match="worker process died"):
            sweep(os._exit, [1], executor)


def test_a_dask_cluster_gives_results_and_errors(scheduler):
    with open_executor(scheduler=scheduler) as executor:
        assert sweep(math.sqrt, [9, 1, 4], executor) == [3, 1, 2]
        assert len(set(sweep(os.urandom, [16, 16], executor))) == 2
        with pytest.raises(ValueError, match=r"domain|nonnegative"):
            sweep(math.sqrt, [-1], executor)


@pytest.mark.parametrize(
    ("jobs", "address", "message"),
    [(0, None, "jobs must be"), (2, " ", "not both"), (1, " ", "scheduler must be")],
)
def test_bad_arguments_are_refused(jobs, address, message):
    with pytest.raises(ValueError, match=message), open_executor(jobs, address):
        pass
