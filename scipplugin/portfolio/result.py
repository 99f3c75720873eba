"""What `sparse_portfolio` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.handler.solving import Status


@dataclass(frozen=True, eq=False)
class PortfolioResult:
    """A portfolio and the proof of its quality.

    Attributes
    ----------
    weights : ndarray or None
        One for each asset. They sum to one and are exactly zero off the support. None if no
        portfolio was found, and then `expected_return` and `variance` are NaN.
    expected_return, variance : float
        Computed from `weights`. The return is NaN without a `mean`. With an index to track, the
        variance is that of the difference from it.
    bound : float
        No feasible portfolio has a better objective: more return (under a cap), a greater Sharpe
        ratio (if that was asked for) or less variance (otherwise).
    gap : float
        The distance from the objective to `bound`, relative to the objective.
    status : {"optimal", "time_limit", "interrupted", "infeasible"}
    nodes : int
    seconds : float
        The whole call, building the model included.
    names : tuple of str, or None
        The assets' labels, if they were given or the data were labelled pandas objects.
    attainable : float or None
        After an infeasible request, the least `max_variance` or the greatest `min_return` that a
        portfolio was found to meet.
    reason : str
        After an infeasible request, why, in a sentence.
    risk_free : float
        The return from which `sharpe` is measured.
    notes : tuple of str
        Sentences on a cap or a floor that does not bind.
    """

    weights: Floats | None
    expected_return: float
    variance: float
    bound: float
    gap: float
    status: Status
    nodes: int
    seconds: float
    names: tuple[str, ...] | None = None
    attainable: float | None = None
    reason: str = ""
    risk_free: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def volatility(self) -> float:
        """The standard deviation of the return."""
        return math.sqrt(self.variance)

    @property
    def sharpe(self) -> float:
        """The return above `risk_free`, for each unit of volatility."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.divide(self.expected_return - self.risk_free, self.volatility))

    @property
    def holdings(self) -> dict[str | int, float]:
        """The weights that are not zero, largest first, by name or else by position."""
        found: dict[str | int, float] = {}
        if self.weights is not None:
            for i in self.support.tolist():
                key = self.names[i] if self.names else i
                found[key] = found.get(key, 0.0) + float(self.weights[i])
        return found

    @property
    def support(self) -> Ints:
        """The positions of the assets that are held, largest position first, long or short."""
        weights = np.zeros(0) if self.weights is None else self.weights
        return np.argsort(-np.abs(weights), kind="stable")[: np.count_nonzero(weights)]

    def __str__(self) -> str:
        if self.weights is None:
            return f"{self.status}: {self.reason or 'no portfolio was found'}"
        labels = [self.names[i] if self.names else f"asset {i}" for i in self.support]
        width = max(map(len, labels))
        gain = "" if math.isnan(self.expected_return) else f"return {self.expected_return:.6g}, "
        lines = [
            f"{self.status}: {gain}variance {self.variance:.6g}, "
            f"gap {self.gap:.3%} ({self.nodes} nodes, {self.seconds:.2f} s)"
        ]
        for label, weight in zip(labels, self.weights[self.support], strict=True):
            lines.append(f"  {label:<{width}}  {weight:7.2%}")
        return "\n".join([*lines, *self.notes])
