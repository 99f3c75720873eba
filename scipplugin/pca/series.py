"""Several sparse PCA problems on one matrix: components by deflation, and a path over k."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from scipplugin import _checks
from scipplugin._checks import Floats
from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.solving import ProgressCallback, checked_limits
from scipplugin.pca.arguments import checked_callback, checked_k, checked_problem
from scipplugin.pca.result import SparsePCAResult
from scipplugin.pca.solve import solve_problem

# A variable with less than this share of its variance left is explained, up to rounding.
_EXPLAINED = 1e-12


@dataclass(frozen=True, eq=False)
class SparseComponents:
    """Components, each of which adds the most variance to those before it.

    Attributes
    ----------
    components : list of SparsePCAResult
        The `variance` and `bound` of each are adjusted: they leave out what the earlier
        components explain. There are fewer than were asked for after Ctrl-C.
    variances : ndarray
        The plain variance of each component. Their sum counts shared variance more than once.
    """

    components: list[SparsePCAResult]
    variances: Floats

    @property
    def loadings(self) -> Floats:
        """One row for each component."""
        return np.array([component.loadings for component in self.components])

    @property
    def adjusted_variances(self) -> Floats:
        """The variance of each component's residual from a regression on the earlier ones."""
        return np.array([component.variance for component in self.components])

    @property
    def shares(self) -> Floats:
        """The adjusted variances as shares of the total."""
        return np.array([component.share for component in self.components])

    def __str__(self) -> str:
        return "\n".join(f"component {i}, {c}" for i, c in enumerate(self.components, 1))


def sparse_pca_components(
    matrix: Any,
    k: int | Iterable[int],
    components: int | None = None,
    time_limit: float | None = None,
    gap: float = 1e-4,
    *,
    forced: Any = (),
    excluded: Any = (),
    names: Iterable[str] | None = None,
    cuts: Iterable[str] = DEFAULT_CUTS,
    progress: ProgressCallback | None = None,
) -> SparseComponents:
    """Find several sparse components, one after another.

    After each, the matrix becomes the covariance of the residuals from a regression on that
    component. Each is optimal given the earlier ones, which does not make the set optimal.

    Parameters
    ----------
    k : int, or a list with one for each component
    components : int, optional
        How many, from 1 to n. The default is one for each k.
    matrix, time_limit, gap, forced, excluded, names, cuts, progress
        As for `sparse_pca`. They apply to each component.
    """
    time_limit, gap = checked_limits(time_limit, gap)
    families, progress = checked_cuts(cuts), checked_callback(progress, "progress")
    sizes = _as_list(k, "k")
    problem = checked_problem(matrix, sizes[0], forced, excluded, names)
    original, n = problem.matrix, len(problem.matrix)
    wanted = len(sizes) if components is None else _checks.count(components, "components", 1)
    if wanted > n:
        raise ValueError(f"components must be at most the number of variables, {n}, not {wanted}")
    if len(sizes) not in (1, wanted):
        raise ValueError(f"k has {len(sizes)} entries, but there are {wanted} components")
    sizes = [checked_k(size, n, len(problem.forced)) for size in sizes] * (wanted // len(sizes))
    found: list[SparsePCAResult] = []
    for size in sizes:
        if found:
            problem = replace(problem, matrix=_deflated(problem.matrix, found[-1], original))
        result = solve_problem(replace(problem, k=size), time_limit, gap, families, progress)
        found.append(replace(result, total_variance=float(original.trace())))
        if result.status == "interrupted":
            break
    return SparseComponents(found, np.array([c.loadings @ original @ c.loadings for c in found]))


def sparse_pca_path(
    matrix: Any,
    ks: Iterable[int],
    time_limit: float | None = None,
    gap: float = 1e-4,
    *,
    forced: Any = (),
    excluded: Any = (),
    names: Iterable[str] | None = None,
    cuts: Iterable[str] = DEFAULT_CUTS,
    executor: Executor | None = None,
    on_result: Callable[[SparsePCAResult], object] | None = None,
) -> list[SparsePCAResult]:
    """Find the first component for each k in `ks`.

    Parameters
    ----------
    matrix, time_limit, gap, forced, excluded, names, cuts
        As for `sparse_pca`. They apply to each k.
    executor : concurrent.futures.Executor, optional
        Runs the solves. The results are the same as without one.
    on_result : callable, optional
        Called in this process with each result, in order.

    Returns
    -------
    list of SparsePCAResult
        In the order of `ks`. After Ctrl-C it holds those that were reached.
    """
    time_limit, gap = checked_limits(time_limit, gap)
    solve = partial(solve_problem, time_limit=time_limit, gap=gap, cuts=checked_cuts(cuts))
    report = checked_callback(on_result, "on_result") or (lambda _: None)
    if executor is not None and not hasattr(executor, "map"):
        raise TypeError(f"executor must be an Executor, not {type(executor).__name__}")
    sizes = _as_list(ks, "ks")
    problem = checked_problem(matrix, sizes[0], forced, excluded, names)
    n, least = len(problem.matrix), len(problem.forced)
    tasks = [replace(problem, k=checked_k(size, n, least)) for size in sizes]
    results: list[SparsePCAResult] = []
    try:
        for result in (map if executor is None else executor.map)(solve, tasks):
            results.append(result)
            report(result)
            if result.status == "interrupted":
                break
    except KeyboardInterrupt:
        if not results:
            raise
    return results


def _as_list(sizes: Any, name: str) -> list[Any]:
    is_one = isinstance(sizes, str) or not np.iterable(sizes)
    listed = [sizes] if is_one else list(sizes)
    if not listed:
        raise ValueError(f"{name} is empty")
    return listed


def _deflated(matrix: Floats, component: SparsePCAResult, original: Floats) -> Floats:
    """Return the Schur complement that takes a component's scores out of every variable."""
    if component.variance <= 0:
        return matrix
    shared = matrix @ component.loadings / np.sqrt(component.variance)
    left = matrix - np.outer(shared, shared)
    explained = left.diagonal() <= _EXPLAINED * original.diagonal()
    left[explained] = left[:, explained] = 0.0
    return left
