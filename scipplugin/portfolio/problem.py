"""The data of a sparse mean-variance problem.

The weights w sum to one, and between `min_holdings` and k of them are nonzero. A nonzero one is in
[min_weight, max_weight] or in [-max_short, -min_weight]. With V = (w - track)' covariance
(w - track), the problem is one of

    max mean.w  subject to  V <= max_variance,
    min V  subject to  mean.w >= min_return (if one is given),
    max (mean.w - risk_free) / sqrt(V).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.quadratic import FactorModel

# Relative rounding error that a sum of products is allowed.
ROUNDING = 1e-12
# A variance counts as none below this share of what the holdings would have without hedging.
_NO_RISK = 1e-9
# An excess return below this share of the greatest counts as none. Cash that earns the risk-free
# return has the Sharpe ratio 0/0, so no bound holds next to it.
NO_RETURN = 1e-4
# Copying rows of the covariance pays if it skips all but one in so many.
_SPARSE = 8


@dataclass(frozen=True, eq=False)
class PortfolioProblem:
    """Checked data; at most one of `max_variance`, `min_return` and `max_sharpe` is set.

    Attributes
    ----------
    max_variance : infinite asks for the most return at any variance.
    has_mean : False if the user gave no returns. Then `mean` is zero.
    """

    mean: Floats
    covariance: Floats | FactorModel
    k: int
    min_weight: Floats
    max_weight: Floats
    max_variance: float | None = None
    min_return: float | None = None
    max_sharpe: bool = False
    risk_free: float = 0.0
    track: Floats | None = None
    max_short: Floats | None = None
    min_holdings: int = 0
    has_mean: bool = True
    names: tuple[str, ...] | None = None

    @cached_property
    def variances(self) -> Floats:
        """The diagonal of the covariance."""
        if isinstance(self.covariance, FactorModel):
            common: Floats = np.sum(self.covariance.loadings**2, axis=1)
            return common + self.covariance.specific_variances
        return np.diag(self.covariance)

    @cached_property
    def upper(self) -> Floats:
        """The greatest weights; zero where the buy-in is out of reach."""
        return np.where(self.min_weight <= self.max_weight, self.max_weight, 0.0)

    @cached_property
    def lower(self) -> Floats:
        """The least weights; zero where no short sale reaches the buy-in."""
        if self.max_short is None:
            return np.zeros(len(self.mean))
        return 0.0 - np.where(self.min_weight <= self.max_short, self.max_short, 0.0)

    @cached_property
    def eligible(self) -> Ints:
        """The assets that can have a weight."""
        return np.flatnonzero(self.lower < self.upper)

    @property
    def maximises(self) -> bool:
        return self.max_sharpe or self.max_variance is not None

    def ranges(self, held: Ints, is_short: Bools) -> tuple[Floats, Floats]:
        """Return the limits on the weights of `held`. Only a buy-in ties one to its side."""
        buy_in, lower, upper = self.min_weight[held], self.lower[held], self.upper[held]
        is_short = (is_short & (lower < 0)) | (upper == 0)
        return (
            np.where((buy_in > 0) & ~is_short, buy_in, lower),
            np.where((buy_in > 0) & is_short, -buy_in, upper),
        )

    def block(self, rows: Ints, columns: Ints) -> Floats:
        """Return part of the covariance, without forming the rest of a factor model's."""
        if isinstance(self.covariance, FactorModel):
            loadings, specific = self.covariance.loadings, self.covariance.specific_variances
            diagonal: Floats = (rows[:, None] == columns) * specific[columns]
            return loadings[rows] @ loadings[columns].T + diagonal
        return self.covariance[rows[:, None], columns]

    def times(self, weights: Floats) -> Floats:
        """Return the product of the covariance and `weights`."""
        if isinstance(self.covariance, FactorModel):
            loadings, specific = self.covariance.loadings, self.covariance.specific_variances
            return loadings @ (weights @ loadings) + specific * weights
        used = np.flatnonzero(weights)
        if len(used) * _SPARSE < len(weights):
            return weights[used] @ self.covariance[used]
        return self.covariance @ weights

    @cached_property
    def index_covariances(self) -> Floats:
        """The covariance of each asset with the index; zero if there is none."""
        return np.zeros(len(self.mean)) if self.track is None else self.times(self.track)

    def active(self, weights: Floats) -> Floats:
        """Return the weights less those of the index, if one is tracked."""
        return weights if self.track is None else weights - self.track

    def variance(self, weights: Floats) -> float:
        """Return the variance of a portfolio, or of its difference from the index."""
        active = self.active(weights)
        return max(float(active @ self.times(active)), 0.0)

    def unhedged_variance(self, weights: Floats) -> float:
        """Return the size of the terms of `variance`, to which its rounding is relative."""
        index = 0.0 if self.track is None else self.track**2
        return float(self.variances @ (weights**2 + index))

    def sharpe(self, weights: Floats) -> float:
        """Return the Sharpe ratio, which is infinite for a gain without risk."""
        excess, variance = float((self.mean - self.risk_free) @ weights), self.variance(weights)
        if variance > _NO_RISK * self.unhedged_variance(weights):
            return excess / math.sqrt(variance)
        return math.inf if excess > _NO_RISK * float(np.abs(self.mean) @ np.abs(weights)) else 0.0

    def cost(self, weights: Floats) -> float:
        """Return the objective, signed so that less is better."""
        if self.max_sharpe:
            return -self.sharpe(weights)
        if self.max_variance is None:
            return self.variance(weights)
        return -float(self.mean @ weights)

    def shortfall(self, weights: Floats, tolerance: float) -> float:
        """Return by how much the cap or the floor is missed, beyond a relative `tolerance`."""
        if self.max_variance is not None:
            noise = ROUNDING * self.unhedged_variance(weights)
            return max(self.variance(weights) - self.max_variance * (1 + tolerance) - noise, 0.0)
        if self.min_return is not None:
            allowed = tolerance * float(np.abs(self.mean) @ np.abs(weights))
            return max(self.min_return - float(self.mean @ weights) - allowed, 0.0)
        return 0.0

    def greatest(self, values: Floats) -> float:
        """Return the most of values.w with no limit on holdings and no buy-in, by sorting."""
        order = np.argsort(-values)
        room = (self.upper - self.lower)[order]
        added = np.clip(1 - self.lower.sum() - (np.cumsum(room) - room), 0, room)
        return float(values @ self.lower + values[order] @ added)
