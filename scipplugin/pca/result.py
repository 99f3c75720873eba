"""What `sparse_pca` returns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.handler.solving import Status
from scipplugin.pca.arguments import PCAProblem
from scipplugin.pca.support import loadings_on


@dataclass(frozen=True, eq=False)
class SparsePCAResult:
    """A sparse component and the proof of its quality.

    Attributes
    ----------
    loadings : ndarray
        One for each variable, of unit length and zero off the support. The first of those that
        are largest in size is positive. All are zero, and `variance` is NaN, only if side
        constraints left no support or none was found in time.
    support : ndarray of int
        The positions of the chosen variables, in rising order.
    variance : float
        ``loadings @ matrix @ loadings``.
    bound : float
        No feasible support has more variance.
    status : {"optimal", "time_limit", "interrupted", "infeasible"}
    k : int
    total_variance : float
        The trace of the matrix.
    nodes : int
        SCIP's nodes and those that the plugin searched below them.
    seconds : float
    names : tuple of str, or None
        The labels of all variables, if there are any.
    """

    loadings: Floats
    support: Ints
    variance: float
    bound: float
    status: Status
    k: int
    total_variance: float
    nodes: int
    seconds: float
    names: tuple[str, ...] | None = None

    @property
    def gap(self) -> float:
        """The distance from `variance` to `bound`, relative to `variance`."""
        if self.bound == self.variance:
            return 0.0
        return (self.bound - self.variance) / abs(self.variance) if self.variance else math.inf

    @property
    def share(self) -> float:
        """`variance` as a share of `total_variance`."""
        return self.variance / self.total_variance if self.total_variance else 0.0

    def __str__(self) -> str:
        if not len(self.support):
            return f"{self.status}: no support was found"
        order = used_variables([self])
        labels = [self.names[i] if self.names else f"variable {i}" for i in order]
        width = max(map(len, labels))
        lines = [
            f"{self.status}: variance {self.variance:.6g} ({self.share:.1%} of the total), "
            f"gap {self.gap:.3%} ({self.nodes} nodes, {self.seconds:.2f} s)"
        ]
        for label, loading in zip(labels, self.loadings[order], strict=True):
            lines.append(f"  {label:<{width}}  {loading:7.4f}")
        return "\n".join(lines)


def used_variables(results: Iterable[SparsePCAResult]) -> list[int]:
    """Return the chosen variables by first appearance, and then by falling size of loading."""
    ranked = (r.support[np.argsort(-np.abs(r.loadings[r.support]), kind="stable")] for r in results)
    return list(dict.fromkeys(i for support in ranked for i in support.tolist()))


def result_on(
    problem: PCAProblem,
    support: Ints,
    bound: float,
    status: Status,
    gap: float,
    nodes: int,
    seconds: float,
) -> SparsePCAResult:
    """Compute the result for a support, which may be empty, from the user's own matrix."""
    matrix = problem.matrix
    loadings, variance = np.zeros(len(matrix)), math.nan
    if len(support):
        loadings = loadings_on(matrix, support)
        variance = float(loadings[support] @ matrix[support[:, None], support] @ loadings[support])
        bound = max(bound, variance)
        if status == "time_limit" and bound - variance <= gap * abs(variance):
            status = "optimal"
    total = float(matrix.trace())
    return SparsePCAResult(
        loadings, support, variance, bound, status, problem.k, total, nodes, seconds, problem.names
    )
