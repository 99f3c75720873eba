"""Diagonals D with Q − D positive semidefinite, which split y'Qy as in (4).

The problem max w·D subject to Q − D ⪰ 0 and D ≥ 0 is solved on the correlation scale by a
primal-dual interior-point method. Every iterate is strictly feasible, so accuracy affects only
the strength of the split and never its validity.
"""

from collections.abc import Callable

import numpy as np

from scipplugin._checks import Floats

_SINGULAR = 1e-7
_MAX_ITERATIONS = 40


class DiagonalSplitter:
    """Finds diagonals of one matrix for changing weights."""

    def __init__(self, matrix: Floats) -> None:
        self._variance = matrix.diagonal().copy()
        positive = np.flatnonzero(self._variance > 0)
        deviation = np.sqrt(self._variance[positive])
        correlation = matrix[np.ix_(positive, positive)] / np.outer(deviation, deviation)
        values, vectors = np.linalg.eigh(correlation)
        flat = values < _SINGULAR
        # A variable that takes part in a null vector can give up nothing of its diagonal.
        free = np.abs(vectors[:, flat]).max(axis=1, initial=0) < 1e-12
        self._free = positive[free]
        self._matrix = correlation
        if flat.any():
            basis = vectors[np.ix_(free, ~flat)]
            self._matrix = np.linalg.inv((basis / values[~flat]) @ basis.T)
        self._smallest = float(np.linalg.eigvalsh(self._matrix)[0]) if free.any() else 0.0

    @property
    def can_split(self) -> bool:
        return len(self._free) > 0

    def best(
        self,
        weights: Floats,
        accuracy: float = 1e-3,
        should_stop: Callable[[], bool] | None = None,
    ) -> Floats:
        """Return a diagonal whose weighted sum is within a relative `accuracy` of the largest.

        `should_stop` is asked before each iteration. Stopping leaves a weaker, valid diagonal.
        """
        diagonal = np.zeros(len(self._variance))
        if self.can_split:
            variance = self._variance[self._free]
            scaled = weights[self._free] * variance
            scaled = scaled / scaled.mean() if scaled.any() else np.ones(len(scaled))
            diagonal[self._free] = variance * self._maximise(scaled + 1e-6, accuracy, should_stop)
        return diagonal

    def _maximise(
        self, weights: Floats, accuracy: float, should_stop: Callable[[], bool] | None
    ) -> Floats:
        size = len(weights)
        share = np.full(size, self._smallest / 2)
        dual, slack = np.diag(weights + 1), np.ones(size)
        centring = 0.3
        for _ in range(_MAX_ITERATIONS):
            rest = self._matrix - np.diag(share)
            gap = float(np.vdot(rest, dual) + slack @ share)
            if gap < accuracy * (weights @ share) or (should_stop is not None and should_stop()):
                break
            target = centring * gap / (2 * size)
            inverse = np.linalg.inv(rest)
            inverse = (inverse + inverse.T) / 2
            step = np.linalg.solve(
                inverse * dual + np.diag(slack / share),
                weights - target * (inverse.diagonal() - 1 / share),
            )
            dual_step = target * inverse - dual + (inverse * step) @ dual
            dual_step = (dual_step + dual_step.T) / 2
            slack_step = (target - slack * step) / share - slack
            length = _step_length(rest, -np.diag(step), share, step)
            dual_length = _step_length(dual, dual_step, slack, slack_step)
            share = share + length * step
            dual, slack = dual + dual_length * dual_step, slack + dual_length * slack_step
            centring = 0.1 if min(length, dual_length) > 0.7 else 0.4
        return share


def largest_trace_diagonal(matrix: Floats) -> Floats:
    """Return the diagonal D ≥ 0 of nearly the largest sum that leaves Q − D semidefinite."""
    return DiagonalSplitter(matrix).best(np.ones(len(matrix)))


def remainder_factor(matrix: Floats, diagonal: Floats) -> Floats:
    """Return F with FF' = Q − D, without its negligible columns."""
    deviation = np.sqrt(matrix.diagonal())
    deviation[deviation == 0] = 1
    values, vectors = np.linalg.eigh((matrix - np.diag(diagonal)) / np.outer(deviation, deviation))
    kept = values > 1e-12 * max(values[-1], 1)
    return deviation[:, None] * vectors[:, kept] * np.sqrt(values[kept])


def _step_length(matrix: Floats, matrix_step: Floats, vector: Floats, step: Floats) -> float:
    """Return a long step that keeps `matrix` positive definite and `vector` positive."""
    length = 1 / max(1.0, float((-step / vector).max()) / 0.9)
    for _ in range(50):
        try:
            np.linalg.cholesky(matrix + length / 0.9 * matrix_step)
        except np.linalg.LinAlgError:
            length *= 0.7
        else:
            return length
    return 0.0
