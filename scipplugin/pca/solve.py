"""Sparse principal component analysis, with a proof: problem (2) of the paper."""

import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from scipplugin._checks import Ints
from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.solving import ProgressCallback, Status, checked_limits
from scipplugin.pca.arguments import PCAProblem, checked_callback, checked_problem
from scipplugin.pca.model import SparsePCAModel
from scipplugin.pca.result import SparsePCAResult, result_on
from scipplugin.pca.rows import no_rows
from scipplugin.pca.start import improved
from scipplugin.pca.support import linear_bound, loadings_on, unit_of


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
    support, bound, nodes = kept[:0], math.inf, 0
    try:
        built = SparsePCAModel(reduced, cuts)
        if time_limit is not None:
            time_limit = max(time_limit - (time.perf_counter() - started), 0.0)
        result = built.solve(time_limit, gap, progress=progress)
        support, bound, nodes = result.support, result.bound, result.nodes
        status: Status = result.status
        # The model and its plugins refer to each other, which would keep the matrices alive.
        built.model.free()
    except KeyboardInterrupt:
        status = "interrupted"
    if status == "infeasible":
        raise RuntimeError("SCIP found no support, although every support is feasible")
    if not len(support):
        support, bound = _without_solving(reduced)
    is_needed = (loadings_on(reduced.matrix, support) != 0)[support] | np.isin(
        support, reduced.forced
    )
    seconds = time.perf_counter() - started
    return result_on(problem, kept[support[is_needed]], bound, status, nodes, seconds)


def _without_solving(problem: PCAProblem) -> tuple[Ints, float]:
    """Return a greedy support and a bound, for a solve that stopped before it had either."""
    n, unit = len(problem.matrix), unit_of(problem.matrix)
    matrix, free = problem.matrix / unit, np.setdiff1d(np.arange(n), problem.forced)
    support = improved(matrix, problem.k, problem.forced, free, no_rows(n))
    return np.sort(support), unit * linear_bound(matrix, problem.k)[2]
