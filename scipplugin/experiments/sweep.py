"""Independent solves, one after another or on any `concurrent.futures` executor."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import TypeVar

from scipplugin._checks import require_extra

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECT_SECONDS = 10


def sweep(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    executor: Executor | None = None,
    on_done: Callable[[Result], object] | None = None,
) -> list[Result]:
    """Return ``function(task)`` for each task, in the order of `tasks`.

    Parameters
    ----------
    function, tasks
        Picklable, as are the results, if `executor` uses other processes.
    executor : Executor, optional
        Without one, the tasks run here, one after another.
    on_done : callable, optional
        Called here with each result, as soon as it is ready.

    Notes
    -----
    The first exception cancels the tasks that have not started, and is raised.
    """
    report = on_done or (lambda _: None)
    if executor is None:
        results = []
        for task in tasks:
            results.append(function(task))
            report(results[-1])
        return results
    futures = [executor.submit(function, task) for task in tasks]
    try:
        for future in as_completed(futures):
            report(future.result())
    except BrokenExecutor as error:
        raise ChildProcessError("a worker process died, perhaps for lack of memory") from error
    finally:
        for future in futures:
            future.cancel()
    return [future.result() for future in futures]


@contextmanager
def open_executor(jobs: int = 1, scheduler: str | None = None) -> Iterator[Executor | None]:
    """Yield the Dask cluster at `scheduler`, or a pool of `jobs` processes, or None for one job."""
    if jobs < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs}")
    if scheduler is not None:
        if jobs > 1:
            raise ValueError("give jobs or scheduler, not both")
        with _cluster(scheduler) as cluster:
            yield cluster
    elif jobs > 1:
        with _pool(jobs) as pool:
            yield pool
    else:
        yield None


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    if not address.strip():
        raise ValueError("scheduler must be an address such as tcp://HOST:8786")
    require_extra("distributed", "dask", "a Dask scheduler")
    from distributed import Client

    with Client(address, timeout=CONNECT_SECONDS, set_as_default=False) as client:
        # Equal tasks are still separate runs, so Dask must not share their results.
        yield client.get_executor(pure=False)


@contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    # A forked child would inherit SCIP's state and the locks of BLAS threads that it lacks.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(jobs, context, initializer=_start_worker) as pool:
        try:
            yield pool
        except BaseException:
            # Otherwise leaving the pool waits for solves whose results nobody will read.
            workers = list(pool._processes.values())
            # First, or Python 3.11 fails on the cancelled futures when it finds the workers dead.
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.terminate()
            for worker in workers:
                worker.join()
            raise


def _start_worker() -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to report.
