"""The data of a sparse mean-variance problem.

With weights w that sum to one, at most k of them nonzero and each nonzero one between its
thresholds, the problem is one of

    max mean.w  subject to  w' covariance w <= max_variance,
    min w' covariance w  subject to  mean.w >= min_return (if one is given).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.relaxation.quadratic import FactorModel

# Relative rounding error that a sum of products is allowed.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class PortfolioProblem:
    """Checked data; at most one of `max_variance` and `min_return` is set."""

    mean: Floats
    covariance: Floats | FactorModel
    k: int
    min_weight: Floats
    max_weight: Floats
    max_variance: float | None = None
    min_return: float | None = None

    @cached_property
    def variances(self) -> Floats:
        """The diagonal of the covariance."""
        if isinstance(self.covariance, FactorModel):
            common: Floats = np.sum(self.covariance.loadings**2, axis=1)
            return common + self.covariance.specific_variances
        return np.diag(self.covariance)

    @cached_property
    def eligible(self) -> Ints:
        """The assets that can have a positive weight."""
        return np.flatnonzero((self.max_weight > 0) & (self.min_weight <= 1))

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
        return self.covariance @ weights

    def variance(self, weights: Floats) -> float:
        """Return the variance of a portfolio."""
        return max(float(weights @ self.times(weights)), 0.0)

    def cost(self, weights: Floats) -> float:
        """Return the objective, signed so that less is better."""
        if self.max_variance is None:
            return self.variance(weights)
        return -float(self.mean @ weights)

    def shortfall(self, weights: Floats, tolerance: float) -> float:
        """Return by how much the cap or the floor is missed, beyond a relative `tolerance`."""
        if self.max_variance is not None:
            noise = ROUNDING * float(self.variances @ weights**2)
            return max(self.variance(weights) - self.max_variance * (1 + tolerance) - noise, 0.0)
        if self.min_return is not None:
            allowed = tolerance * float(np.abs(self.mean) @ weights)
            return max(self.min_return - float(self.mean @ weights) - allowed, 0.0)
        return 0.0
