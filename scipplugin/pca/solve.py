"""Sparse principal component analysis, with a proof: problem (2) of the paper."""

import contextlib
import math
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from scipplugin._checks import Ints
from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.solving import ProgressCallback, checked_limits
from scipplugin.pca.arguments import PCAProblem, checked_callback, checked_problem
from scipplugin.pca.model import SparsePCAModel
from scipplugin.pca.result import SparsePCAResult, result_on
from scipplugin.pca.rows import no_rows
from scipplugin.pca.start import improved
from scipplugin.pca.support import linear_bound, unit_of

_SECONDS_FOR_A_SUPPORT = 0.1


def sparse_pca(
    matrix: Any,
    k: int,
    time_limit: float | None = None,
    gap: float = 1e-4,
    *,
    forced: Any = (),
    excluded: Any = (),
    names: Iterable[str] | None = None,
    cuts: Iterable[str] = DEFAULT_CUTS,
    progress: ProgressCallback | None = None,
) -> SparsePCAResult:
    """Maximise ``x @ matrix @ x`` over unit vectors with at most `k` nonzeros.

    Parameters
    ----------
    matrix : array of shape (n, n)
        Covariances or correlations. A constant variable, whose row is zero or NaN, is dropped
        with a warning; positions still refer to this matrix.
    k : int
        From 1 to n.
    time_limit : float, optional
        Seconds for the whole call. There is a component and a bound whenever it stops.
    gap : float
        The relative distance to the bound at which a component counts as optimal.
    forced, excluded : lists of positions or names
        Variables that must be in the support, and that must not.
    names : list of str, optional
        The default is the columns of a pandas matrix.
    cuts : collection of str
        The families of cuts for the ball, as for `add_indicator_ball`.
    progress : callable, optional
        Called a few times a second with `seconds`, `nodes`, `best` and `bound` in one object.

    Returns
    -------
    SparsePCAResult
    """
    started = time.perf_counter()
    time_limit, gap = checked_limits(time_limit, gap)
    families, progress = checked_cuts(cuts), checked_callback(progress, "progress")
    problem = checked_problem(matrix, k, forced, excluded, names)
    return solve_problem(problem, time_limit, gap, families, progress, started)


def sparse_pca_model(
    matrix: Any,
    k: int,
    *,
    forced: Any = (),
    excluded: Any = (),
    names: Iterable[str] | None = None,
    cuts: Iterable[str] = DEFAULT_CUTS,
) -> SparsePCAModel:
    """Build the model of `sparse_pca` without solving it, so that it can take side constraints.

    Returns
    -------
    SparsePCAModel
        Add constraints on its binaries `z` to its `model`, then call its `solve`.
    """
    families = checked_cuts(cuts)
    problem = checked_problem(matrix, k, forced, excluded, names)
    return SparsePCAModel(problem, families, portable=True)


def solve_problem(
    problem: PCAProblem,
    time_limit: float | None,
    gap: float,
    cuts: Iterable[str] = DEFAULT_CUTS,
    progress: ProgressCallback | None = None,
    started: float | None = None,
) -> SparsePCAResult:
    """Solve a checked problem, within `time_limit` of the moment `started`."""
    started = time.perf_counter() if started is None else started
    kept = problem.candidates
    reduced = problem.restricted(kept)
    result = result_on(reduced, kept[:0], math.inf, "interrupted", gap, 0, 0.0)
    with contextlib.suppress(KeyboardInterrupt):
        built = SparsePCAModel(reduced, cuts)
        if time_limit is not None:
            time_limit = max(time_limit - (time.perf_counter() - started), 0.0)
        result = built.solve(time_limit, gap, progress=progress)
        # The model and its plugins refer to each other, which would keep the matrices alive.
        built.model.free()
    if result.status == "infeasible":
        raise RuntimeError("SCIP found no support, although every support is feasible")
    if not len(result.support):
        result = result_on(reduced, *_without_solving(reduced), result.status, gap, result.nodes, 0)
    loadings = np.zeros(len(problem.matrix))
    loadings[kept] = result.loadings
    return replace(
        result,
        loadings=loadings,
        support=np.union1d(np.flatnonzero(loadings), problem.forced),
        k=problem.k,
        total_variance=float(problem.matrix.trace()),
        seconds=time.perf_counter() - started,
        names=problem.names,
    )


def _without_solving(problem: PCAProblem) -> tuple[Ints, float]:
    """Return a greedy support and a bound, for a solve that stopped before it had either."""
    deadline = time.perf_counter() + _SECONDS_FOR_A_SUPPORT
    n, unit = len(problem.matrix), unit_of(problem.matrix)
    matrix, free = problem.matrix / unit, np.setdiff1d(np.arange(n), problem.forced)

    def is_late() -> bool:
        return time.perf_counter() > deadline

    support = improved(matrix, problem.k, problem.forced, free, no_rows(n), is_late)
    return np.sort(support), unit * linear_bound(matrix, problem.k)[2]
